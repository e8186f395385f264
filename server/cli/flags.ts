import { append } from '../base/collections.js';
import { cut } from '../base/text/text.js';

export interface Flag {
  readonly short?: string;
  /** What its value is called in the help; a switch has none. */
  readonly value?: string;
  /** The setting that it stands for. */
  readonly sets?: string;
  /** The flag of which this is an older name. */
  readonly sameAs?: string;
  /** One that has no meaning here has none. */
  readonly help?: string;
}

export type Flags = Readonly<Record<string, Flag>>;

/** What was given: each flag's values in order. A switch has the value "yes". */
export type Given = ReadonlyMap<string, readonly string[]>;

export interface Subcommand {
  readonly summary: string;
  readonly flags: Flags;
  /** Returns the exit code, or nothing if the process lives on. */
  run(given: Given): Promise<number | undefined>;
}

/** The command line is wrong. */
export class UsageError extends Error {}

export const SITE_FLAGS: Flags = {
  repository: {
    short: 'R',
    value: 'PATH',
    help: 'use this single repository (default: the one that contains the current folder)',
  },
  'web-conf': { value: 'FILE', help: 'use the repositories and settings in this hgweb.config' },
  'webdir-conf': { value: 'FILE', sameAs: 'web-conf', help: 'an older name for --web-conf' },
  config: { value: 'SECTION.NAME=VALUE', help: 'override a setting from any configuration file; may be repeated' },
  'config-file': { value: 'FILE', help: 'read overriding settings from this file; may be repeated' },
};

/** Mercurial's global flags, which every command takes. */
export const GLOBAL_FLAGS: Flags = {
  cwd: { value: 'FOLDER', help: 'change to this folder before doing anything else' },
  encoding: { value: 'NAME', help: 'the encoding to use if web.encoding is not set' },
  version: { help: 'show the version' },
  help: { short: 'h', help: 'show this help' },
  noninteractive: { short: 'y' },
  quiet: { short: 'q' },
  verbose: { short: 'v' },
  debug: {},
  debugger: {},
  traceback: {},
  time: {},
  profile: {},
  hidden: {},
  color: { value: 'WHEN' },
  pager: { value: 'WHEN' },
  encodingmode: { value: 'MODE' },
};

/** As with `hg`, any start of a flag's name will do if no other flag has it, and `no-` turns a switch off. */
function spelledOut(word: string, flags: Flags): string {
  const [written, value] = cut(word.slice('--'.length), '=');
  const switches = Object.keys(flags).filter((name) => !flags[name].value);
  const names = [...Object.keys(flags), ...switches.map((name) => `no-${name}`)];
  const exact = names.filter((name) => name === written);
  const fitting =
    exact.length > 0
      ? exact
      : names.filter((name) => name.startsWith(written) && name.startsWith('no-') === written.startsWith('no-'));
  if (fitting.length === 0) throw new UsageError(`unknown option '--${written}'`);
  // The start of `--config` means that, though `--config-file` has it too.
  if (fitting.some((name) => name !== fitting[0] && !name.startsWith(`${fitting[0]}-`)))
    throw new UsageError(`'--${written}' could be ${fitting.map((name) => `--${name}`).join(' or ')}`);
  return `--${fitting[0]}${value === undefined ? '' : `=${value}`}`;
}

/** The flags in one word, each with the value that is attached to it. */
function flagsIn(word: string, flags: Flags): [name: string, value: string | undefined][] {
  if (word.startsWith('--')) return [cut(spelledOut(word, flags).slice('--'.length), '=')];
  if (!/^-./.test(word)) throw new UsageError(`unexpected argument '${word}'`);
  const found: [string, string | undefined][] = [];
  for (let at = 1; at < word.length; at++) {
    const name = Object.keys(flags).find((known) => flags[known].short === word[at]);
    if (!name) throw new UsageError(`unknown option '-${word[at]}'`);
    if (flags[name].value) return [...found, [name, word.slice(at + 1) || undefined]];
    found.push([name, undefined]);
  }
  return found;
}

/** Reads flags from the front of `words` until a word that is none, and leaves the rest there. */
export function takeFlags(words: string[], flags: Flags, given = new Map<string, string[]>()): Map<string, string[]> {
  while (words[0]?.startsWith('-') && words[0] !== '--') {
    for (const [name, attached] of flagsIn(words.shift() as string, flags)) {
      if (!Object.hasOwn(flags, name)) {
        given.delete(name.slice('no-'.length));
        continue;
      }
      const { value: wanted, sameAs = name } = flags[name];
      if (!wanted && attached !== undefined) throw new UsageError(`option '--${name}' takes no value`);
      const value = wanted ? (attached ?? words.shift()) : 'yes';
      if (value === undefined) throw new UsageError(`option '--${name}' needs a value`);
      append(given, sameAs, value);
    }
  }
  return given;
}

export function describeFlags(flags: Flags): string {
  const spelling = ([name, { short, value }]: [string, Flag]): string =>
    `${short ? `-${short},` : '   '} --${name}${value ? ` ${value}` : ''}`;
  const used = Object.entries(flags).filter(([, { help }]) => help);
  const width = Math.max(...used.map((flag) => spelling(flag).length));
  const rows = used.map((flag) => `  ${spelling(flag).padEnd(width)}  ${flag[1].help}\n`);
  const unused = Object.entries(flags)
    .filter(([, { help }]) => !help)
    .map((flag) => `  ${spelling(flag)}\n`);
  return `${rows.join('')}\nAccepted for compatibility with hg, but ignored:\n\n${unused.join('')}`;
}
