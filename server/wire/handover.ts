import { join } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { EMPTY } from '../base/bytes.js';
import { HgwebError, isPassingFault, systemCode } from '../base/errors.js';
import { statIfPresent } from '../base/files.js';
import { cut } from '../base/text.js';
import { changesProtocol, hasHookFor } from '../config/rules.js';
import type { Response } from '../http/message.js';
import { begin, checked, readBody } from '../http/streams.js';
import { startMercurial, type Running } from '../site/mercurial.js';
import type { Repository } from '../site/repository.js';
import { MAX_POSTED_ARGUMENTS } from './arguments.js';
import type { WireCall } from './call.js';
import { invocationFor } from './mercurial-setup.js';
import { errorReply, MEDIA_TYPE } from './replies.js';

const WRITES: ReadonlySet<string> = new Set(['unbundle', 'pushkey', 'putlfile']);
const LONGEST_HEAD = 64 << 10;
const HEAD_END = '\r\n\r\n';

/** Whether Mercurial answers a wire command that only reads. */
export function handsOver({ config, layout, python }: Repository, command: string): boolean {
  if (python === 'wire' || config.get('web.handover') || changesProtocol(config) || hasHookFor(config, command))
    return true;
  return (
    command === 'getbundle' &&
    config.get('server.pullbundle') &&
    !!statIfPresent(join(layout.own, 'pullbundles.manifest'))
  );
}

/** Counted apart, so that pulls cannot shut pushes out. */
const running = { pushes: 0, pulls: 0 };

/** Undefined if Mercurial is not installed. */
async function start(call: WireCall, kind: keyof typeof running): Promise<Running | undefined> {
  if (running[kind] >= call.site.config.get('web.max-handovers')) {
    throw new HgwebError('busy', `as many ${kind} as web.max-handovers allows are under way; try again`);
  }
  running[kind]++;
  try {
    const mercurial = await startMercurial(invocationFor(call));
    void mercurial.ended.then(() => running[kind]--);
    return mercurial;
  } catch (error) {
    running[kind]--;
    const code = systemCode(error);
    if (code === 'ENOENT') return undefined;
    if (code === 'E2BIG')
      throw new HgwebError('bad-request', 'a header of this request is too long to hand to Mercurial');
    throw new HgwebError(
      isPassingFault(error) ? 'busy' : 'internal',
      'Mercurial could not be started on the server',
      String(error),
    );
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
 * Lets Mercurial answer a request. If the client leaves, Mercurial's input ends early and its output
 * closes, and it rolls its transaction back by itself.
 */
export async function handOver(call: WireCall): Promise<Response> {
  const { web, request, command } = call;
  const kind = WRITES.has(command) ? 'pushes' : 'pulls';
  // Anyone may pull, so a body that never comes must not hold a process.
  const input = kind === 'pushes' ? (request.body ?? []) : [await readBody(request, MAX_POSTED_ARGUMENTS)];
  const mercurial = await start(call, kind);
  if (!mercurial) return errorReply('this needs Mercurial on the server, and it is not installed there');
  const { child, output, ended } = mercurial;
  const failure = (): HgwebError =>
    new HgwebError('internal', 'Mercurial failed on the server', mercurial.complaints());
  pipeline(Readable.from(input, { objectMode: false }), child.stdin, () => undefined);

  let first = EMPTY;
  while (!first.includes(HEAD_END)) {
    const next = first.length < LONGEST_HEAD ? await output.next() : await output.return(undefined);
    if (next.done) throw await ended.then(failure);
    first = Buffer.concat([first, next.value]);
  }
  const headEnd = first.indexOf(HEAD_END);
  async function* body(): AsyncGenerator<Buffer> {
    try {
      yield first.subarray(headEnd + HEAD_END.length);
      yield* output;
      if ((await ended) !== 0) throw failure();
    } finally {
      child.stdout.destroy();
    }
  }
  // Mercurial reads without a lock too, and does not notice a strip.
  const { changelog } = web.repo.state;
  const chunks = kind === 'pulls' ? checked(body(), () => changelog.assertIntact()) : body();
  return { ...parseHead(first.toString('latin1', 0, headEnd)), body: await begin(chunks) };
}
