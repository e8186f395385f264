import { readFileSync, statSync } from 'node:fs';

/*
 * Apache's group file has lines of "name: user user", and comments that start with #. A user's name may be in
 * quotes, a group may have several lines, and a backslash at a line's end continues it. Letter case counts in
 * users' names, but not in groups'.
 */

/** The users of each group, by its name in lower case. */
export type Groups = ReadonlyMap<string, ReadonlySet<string>>;
type Decode = (bytes: Buffer) => string;

/** A file that has changed as lately as this may change again with no sign in its time or size. */
const SETTLED_MS = 2000;
const WORD = /"((?:\\.|[^"\\])*)"|'((?:\\.|[^'\\])*)'|(\S+)/g;

function textOf(bytes: Buffer, decode: Decode): string {
  const mark = bytes.toString('hex', 0, 2);
  const wide = { fffe: 'utf-16le', feff: 'utf-16be' }[mark];
  const text = wide ? new TextDecoder(wide, { fatal: true }).decode(bytes) : decode(bytes);
  if (text.includes('\0')) throw new Error('it is not text, or is UTF-16 without a byte-order mark');
  return text.replace(/^\ufeff/, '');
}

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

/** A group file, which is looked at each time and read again when it has changed. */
export class GroupFile {
  private kept: { signature: string; isSettled: boolean; bytes: Buffer; groups: Groups } | undefined;

  constructor(private readonly path: string) {}

  read(decode: Decode): Groups {
    const stats = statSync(this.path);
    if (!stats.isFile()) throw new Error('it is not a file');
    const signature = `${stats.ino}.${stats.size}.${stats.ctimeMs}`;
    const { kept } = this;
    if (kept?.signature === signature && kept.isSettled) return kept.groups;
    const isSettled = Date.now() - stats.ctimeMs > SETTLED_MS;
    const bytes = readFileSync(this.path);
    const groups = kept?.bytes.equals(bytes) ? kept.groups : parse(textOf(bytes, decode));
    this.kept = { signature, isSettled, bytes, groups };
    return groups;
  }
}
