import { dirname, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { HgwebError } from '../base/errors.js';
import { isRepository } from '../site/paths.js';
import type { SiteOptions } from '../site/site-spec.js';

export interface Flag {
  readonly short?: string;
  /** What its value is called in the help; a switch has none. */
  readonly value?: string;
  /** The setting that it stands for. */
  readonly sets?: string;
  readonly help: string;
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
  repository: { short: 'R', value: 'PATH', help: 'one repository (by default, the one around the current folder)' },
  'web-conf': { value: 'FILE', help: 'an hgweb.config that lists many' },
  config: { value: 'SECTION.NAME=VALUE', help: 'a setting that beats every file; may be repeated' },
};

export function parseFlags(args: string[], flags: Flags): Given {
  const options = Object.fromEntries(
    Object.entries(flags).map(([name, { short, value }]) => [
      name,
      { type: value ? ('string' as const) : ('boolean' as const), multiple: true, ...(short && { short }) },
    ]),
  );
  try {
    const { values } = parseArgs({ args, options });
    return new Map(
      Object.entries(values).map(([name, list]) => [
        name,
        (list as (string | boolean)[]).map((value) => (value === true ? 'yes' : `${value}`)),
      ]),
    );
  } catch (error) {
    throw new UsageError((error as Error).message.split(/\.\s/)[0].replace(/^\w/, (letter) => letter.toLowerCase()));
  }
}

export function describeFlags(flags: Flags): string {
  const rows = Object.entries(flags).map(([name, { short, value, help }]) => [
    `${short ? `-${short},` : '   '} --${name}${value ? ` ${value}` : ''}`,
    help,
  ]);
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, help]) => `  ${left.padEnd(width)}  ${help}\n`).join('');
}

function repositoryAround(start: string): string {
  for (let folder = resolve(start); ; folder = dirname(folder)) {
    if (isRepository(folder)) return folder;
    if (folder === dirname(folder))
      throw new HgwebError(
        'bad-config',
        'there is no repository here; name one with -R, or an hgweb.config with --web-conf',
      );
  }
}

export function siteOptions(given: Given, flags: Flags = {}): SiteOptions {
  const webConf = given.get('web-conf')?.at(-1);
  const repository = given.get('repository')?.at(-1);
  if (webConf !== undefined && repository !== undefined) throw new UsageError('give either -R or --web-conf, not both');
  const settings = Object.entries(flags).flatMap(([name, { sets }]) =>
    sets && given.has(name) ? `${sets}=${given.get(name)?.at(-1)}` : [],
  );
  const config = [...(given.get('config') ?? []), ...settings];
  return webConf === undefined ? { repository: repository ?? repositoryAround('.'), config } : { webConf, config };
}
