import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { EMPTY, toBytes } from '../base/bytes.js';
import type { Assignment } from '../config/config.js';
import type { SharedLayers } from '../config/layers.js';
import type { Listed } from '../registrar/extension-finder.js';
import { noteChild } from './children.js';
import { PUBLISHED_PATHS } from './paths.js';

/** All that Mercurial and its hooks inherit. Nothing that a client sends can add to it. */
const INHERITED =
  /^(PATH|HOME|USER|LOGNAME|EMAIL|TZ|TMPDIR|LANG|LC_\w+|XDG_\w+|PYTHONPATH|PYTHONHOME|VIRTUAL_ENV|SSH_AUTH_SOCK|SYSTEMROOT|HGRCSKIPREPO|HGENCODINGMODE)$/;
/** Of the extensions that we ship, Mercurial needs its own twins of these. */
const NEEDED_BY_MERCURIAL = ['lfs', 'largefiles', 'clonebundles'];
const COMPLAINTS_KEPT = 4096;
/** Our scripts write this before their answer. Whatever Mercurial or an extension printed comes before it. */
const ANSWER_MARK = '\0hgweb-ts answer\0';

/** One of our Python scripts, to be run as a command of Mercurial's. */
export interface Invocation {
  /** The `hg` program. */
  readonly program: string;
  readonly layers: SharedLayers;
  readonly listed: readonly Listed[];
  readonly script: URL;
  /** `section.name=value`, above all others. */
  readonly settings: readonly string[];
  readonly args: readonly string[];
  readonly env?: NodeJS.ProcessEnv;
}

export interface Running {
  readonly child: ChildProcessWithoutNullStreams;
  /** What the script answers. */
  readonly output: AsyncGenerator<Buffer>;
  /** Its exit code. A hook that it left in the background is not waited for. */
  readonly ended: Promise<number | null>;
  /** The end of what it printed besides. */
  complaints(): string;
}

/** The configuration that lies below each repository's own, as a file that Mercurial can read. */
function hgrcFor(assignments: readonly Assignment[]): Buffer {
  const line = ({ name, value }: Assignment): string =>
    value === undefined ? `%unset ${name}` : `${name} = ${value.replaceAll('\n', '\n  ')}`;
  const kept = assignments.filter(({ section }) => section && section !== PUBLISHED_PATHS);
  return toBytes(kept.map((assignment) => `[${assignment.section}]\n${line(assignment)}\n`).join(''));
}

function argumentsFor({ layers, listed, script, settings, args }: Invocation): string[] {
  const ours = listed.filter(
    ({ kind, name }) => (kind === 'ours' || kind === 'missing') && !NEEDED_BY_MERCURIAL.includes(name),
  );
  const all = [
    ...layers.above.map(({ section, name, value }) => `${section}.${name}=${value}`),
    // Mercurial would look for a relative path from our own folder.
    ...listed.flatMap((entry) =>
      entry.kind === 'python' && entry.path ? `extensions.${entry.name}=${entry.path}` : [],
    ),
    ...ours.map(({ name }) => `extensions.${name}=!`),
    `extensions.hgweb_ts=${fileURLToPath(script)}`,
    'ui.report_untrusted=no',
    ...settings,
  ];
  return [...all.flatMap((setting) => ['--config', setting]), '--noninteractive', ...args];
}

async function* afterMark(output: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let before: Buffer | undefined = EMPTY;
  for await (const chunk of output) {
    if (!before) {
      yield chunk;
      continue;
    }
    const seen: Buffer = Buffer.concat([before.subarray(-ANSWER_MARK.length), chunk]);
    const at = seen.indexOf(ANSWER_MARK);
    before = at < 0 ? seen : undefined;
    if (at >= 0) yield seen.subarray(at + ANSWER_MARK.length);
  }
}

/** Starts Mercurial with our configuration. It rejects with the system's error if that cannot be done. */
export async function startMercurial(invocation: Invocation): Promise<Running> {
  const folder = mkdtempSync(join(tmpdir(), 'hgweb-'));
  const cleanUp = (): void => {
    try {
      rmSync(folder, { recursive: true, force: true });
    } catch {
      // A folder that is left behind is no reason to fail a push.
    }
  };
  try {
    const hgrc = join(folder, 'hgrc');
    writeFileSync(hgrc, hgrcFor(invocation.layers.below));
    const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name)));
    const env = { ...inherited, ...invocation.env, HGRCPATH: hgrc, PYTHONDONTWRITEBYTECODE: '1' };
    // In a group of its own, so that it and its hooks are interrupted together, and only by us.
    const child = spawn(invocation.program, argumentsFor(invocation), { env, detached: true });
    await once(child, 'spawn');
    const pid = child.pid as number;
    noteChild(pid, true);
    const ended = new Promise<number | null>((resolve) => child.on('exit', resolve)).finally(() => {
      noteChild(pid, false);
      cleanUp();
    });
    let complaints = '';
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      complaints = (complaints + text).slice(-COMPLAINTS_KEPT);
    });
    // Node drops what a child that has ended left unread, unless something is listening.
    const output = afterMark(child.stdout.on('readable', () => undefined));
    return { child, output, ended, complaints: () => complaints.trim() };
  } catch (error) {
    cleanUp();
    throw error;
  }
}
