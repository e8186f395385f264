import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { HgwebError, systemCode } from '../base/errors.js';
import { cut } from '../base/text.js';
import { parseBoolean, parseList } from '../config/values.js';
import type { Response } from '../http/message.js';
import { begin, readBody } from '../http/streams.js';
import type { Repository } from '../site/repository.js';
import { MAX_POSTED_ARGUMENTS } from './arguments.js';
import type { WireCall } from './call.js';
import { argumentsFor, environmentFor, hgrcFor } from './mercurial-setup.js';
import { errorReply, MEDIA_TYPE } from './replies.js';

/** Python extensions that change the protocol, so that only Mercurial can speak for their repositories. */
const PROTOCOL_EXTENSIONS = ['evolve', 'topic', 'narrow', 'largefiles', 'remotefilelog'];
export const WRITES: ReadonlySet<string> = new Set(['unbundle', 'pushkey', 'putlfile']);
const STDERR_KEPT = 4096;
const LONGEST_HEAD = 64 << 10;

function exchangesMarkers({ config }: Repository): boolean {
  const value =
    (
      config.item('experimental', 'evolution.exchange', { trusted: true }) ??
      config.item('experimental', 'evolution', { trusted: true })
    )?.value ?? '';
  return parseBoolean(value) ?? parseList(value).some((word) => word === 'all' || word === 'exchange');
}

/** Whether Mercurial answers clones and pulls too. */
export function handsOver(repository: Repository, _command: string): boolean {
  const enabled = repository.extensions.listed.some(
    ({ name, kind }) => PROTOCOL_EXTENSIONS.includes(name.split('.')[0]) && (kind === 'ours' || kind === 'python'),
  );
  return enabled || repository.config.get('web.handover') || exchangesMarkers(repository);
}

/** Counted apart, so that pulls cannot shut pushes out. */
const running = { pushes: 0, pulls: 0 };

function notStarted(error: unknown): HgwebError {
  return systemCode(error) === 'E2BIG'
    ? new HgwebError('bad-request', 'a header of this request is too long to hand to Mercurial')
    : new HgwebError('internal', 'Mercurial could not be started on the server', String(error));
}

function start(
  call: WireCall,
  kind: keyof typeof running,
): { child: ChildProcessWithoutNullStreams; ended: Promise<number | null> } {
  const { site } = call;
  const args = argumentsFor(call);
  const folder = mkdtempSync(join(tmpdir(), 'hgweb-'));
  const cleanUp = (): void => {
    running[kind]--;
    rmSync(folder, { recursive: true, force: true });
  };
  running[kind]++;
  try {
    const hgrc = join(folder, 'hgrc');
    writeFileSync(hgrc, hgrcFor(site.spec.below));
    const child = spawn(site.config.get('web.hg'), args, { env: environmentFor(call, hgrc) });
    return { child, ended: new Promise<number | null>((resolve) => child.on('close', resolve)).finally(cleanUp) };
  } catch (error) {
    cleanUp();
    throw notStarted(error);
  }
}

/** The status and type from the head of a CGI response. */
function parseHead(head: string): Omit<Response, 'body'> {
  const fields = new Map(
    head
      .split('\r\n')
      .map((line) => cut(line, ': '))
      .map(([name, value]) => [name.toLowerCase(), value]),
  );
  const [code, reason] = cut(fields.get('status') ?? '200', ' ');
  const type = fields.get('content-type') ?? MEDIA_TYPE;
  return { status: Number(code), reason, headers: { 'content-type': type, 'cache-control': 'private, no-store' } };
}

/**
 * Lets Mercurial answer a request. The child is never killed: if the client leaves, its input ends
 * early and its output closes, and it rolls its transaction back by itself.
 */
export async function handOver(call: WireCall): Promise<Response> {
  const { site, request, command } = call;
  const kind = WRITES.has(command) ? 'pushes' : 'pulls';
  // Anyone may pull, so a body that never comes must not hold a process.
  const input = kind === 'pushes' ? (request.body ?? []) : [await readBody(request, MAX_POSTED_ARGUMENTS)];
  if (running[kind] >= site.config.get('web.max-handovers'))
    throw new HgwebError('busy', `too many ${kind} are under way; try again`);
  const { child, ended } = start(call, kind);
  try {
    await once(child, 'spawn');
  } catch (error) {
    if (systemCode(error) === 'ENOENT')
      return errorReply('this needs Mercurial on the server, and it is not installed there');
    throw notStarted(error);
  }

  let complaints = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => (complaints = (complaints + text).slice(-STDERR_KEPT)));
  const failure = (): HgwebError => new HgwebError('internal', 'Mercurial failed on the server', complaints.trim());
  pipeline(Readable.from(input, { objectMode: false }), child.stdin, () => undefined);

  const output = child.stdout[Symbol.asyncIterator]() as AsyncIterableIterator<Buffer>;
  let first = Buffer.alloc(0);
  while (!first.includes('\r\n\r\n')) {
    const next = first.length < LONGEST_HEAD ? await output.next() : await output.return?.();
    if (next?.done !== false) throw await ended.then(failure);
    first = Buffer.concat([first, next.value]);
  }
  const headEnd = first.indexOf('\r\n\r\n');
  async function* body(): AsyncGenerator<Buffer> {
    try {
      yield first.subarray(headEnd + 4);
      yield* output;
      if ((await ended) !== 0) throw failure();
    } finally {
      child.stdout.destroy();
    }
  }
  return { ...parseHead(first.toString('latin1', 0, headEnd)), body: await begin(body()) };
}
