import { readFileSync, statSync } from 'node:fs';
import type { Web } from '../../index.js';

/*
 * Apache's group file has lines of "name: user user", and comments that start with #. A user's name may be in
 * quotes, a group may have several lines, and a backslash at a line's end continues it. Letter case counts in
 * users' names, but not in groups'.
 */

/** The users of each group, by its name in lower case. */
export type Groups = ReadonlyMap<string, ReadonlySet<string>>;

const WORD = /"((?:\\.|[^"\\])*)"|'((?:\\.|[^'\\])*)'|(\S+)/g;

function usersIn(text: string, number: number): string[] {
  return Array.from(text.matchAll(WORD), ([, double, single, bare]) => {
    if (bare === undefined) return (double ?? single).replace(/\\(["'\\])/g, '$1');
    if (/^["']/.test(bare)) throw new Error(`line ${number} has a quote that is not closed`);
    if (/[,;]/.test(bare))
      throw new Error(`line ${number} must part its users by spaces, and quote a name that has "," or ";"`);
    if (bare.startsWith('#')) throw new Error(`line ${number} has a comment, which needs a line of its own`);
    return bare;
  });
}

/** A line that is not understood may be one that keeps someone out, so it spoils the whole file. */
function parse(text: string): Groups {
  const groups = new Map<string, Set<string>>();
  const lines = text.split(/\r\n?|\n/);
  for (let at = 0; at < lines.length; at++) {
    const number = at + 1;
    let line = lines[at];
    while (line.endsWith('\\')) line = line.slice(0, -1) + (lines[++at] ?? '');
    if (/^\s*(#|$)/.test(line)) continue;
    const [, name, members] = /^([^:]+):(.*)$/s.exec(line.trim()) ?? [];
    if (!name) throw new Error(`line ${number} is not "group: user user"`);
    const key = name.trim().toLowerCase();
    const users = groups.get(key) ?? new Set();
    for (const user of usersIn(members, number)) users.add(user);
    groups.set(key, users);
  }
  return groups;
}

/** A group file. It is read for each request, so that a change applies at once, and parsed only when it differs. */
export class GroupFile {
  private parsed: { bytes: Buffer; groups: Groups } | undefined;

  constructor(private readonly path: string) {}

  read(web: Web): Groups {
    // Reading a pipe would block.
    if (!statSync(this.path).isFile()) throw new Error('it is not a file');
    const bytes = readFileSync(this.path);
    if (this.parsed?.bytes.equals(bytes)) return this.parsed.groups;
    const text = web.decodeText(bytes);
    if (text === undefined) throw new Error('it is not text, or is UTF-16 without a byte-order mark');
    this.parsed = { bytes, groups: parse(text) };
    return this.parsed.groups;
  }
}
