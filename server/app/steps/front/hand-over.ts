import { merged } from '../../../base/collections.js';
import { HgwebError, Rewritten } from '../../../base/errors.js';
import type { Node } from '../../../base/text/bytes.js';
import { cut } from '../../../base/text/text.js';
import type { Answer } from '../../../http/answer.js';
import { Links } from '../../../http/links.js';
import type { Request } from '../../../http/message.js';
import { readBody } from '../../../http/streams.js';
import type { Transaction } from '../../../mercurial/job.js';
import { NotInstalled } from '../../../mercurial/mercurial.js';
import type { HandoverKind } from '../../../mercurial/processes.js';
import type { PushHandover, Web } from '../../../registrar/web.js';
import { mayPush } from '../../../site/permissions.js';
import type { Repository } from '../../../site/repository.js';
import { mergeState } from '../../../wire/answerer.js';
import { MAX_POSTED_ARGUMENTS } from '../../../wire/arguments.js';
import { onlyReads } from '../../../wire/protocol.js';
import { errorReply, reply, replyOf } from '../../../wire/replies.js';
import { RepositoryContext } from '../../context.js';
import { chain, type Exchange, type Next } from '../../exchange.js';
import { reportFailure } from '../../failure.js';
import { submit } from '../../jobs.js';
import { announcePush } from '../../push-events.js';
import { reauthorize } from '../../reauthorize.js';
import { errorPage } from '../compute/error-page.js';
import { securityHeaders } from '../compute/security-headers.js';

/** How many times a request is attempted if its settings keep changing, or history keeps being rewritten under it. */
const ATTEMPTS = 4;

class Reconfigured extends HgwebError {
  constructor() {
    super('busy', 'the configuration keeps changing; try again');
    this.because('changed');
  }
}

/** Returns a key for the repository's current state. Throws if the settings have changed since authorization. */
async function confirm(
  { runtime, site, route: { mount }, request }: Exchange,
  repository: Repository,
): Promise<string> {
  const now = mount && (await site.repositoryFor(mount, request.user).catch(() => undefined));
  if (runtime.site !== site || now !== repository) throw new Reconfigured();
  return `${repository.fingerprint} ${repository.store.key()} ${mergeState(repository)}`;
}

async function askMercurial(exchange: Exchange, committed?: (nodes: readonly Node[]) => void): Promise<Answer> {
  const { site, request, route, keys, log, signal, trace } = exchange;
  const repository = exchange.repository as Repository;
  const transactions: Transaction[] = [];
  try {
    const { status, type, hook, body } = await site.mercurial.answer(repository, {
      request,
      command: route.command,
      links: new Links(request.origin, request.prefix, repository.name),
      kind: route.handover as HandoverKind,
      mayPush: mayPush(repository.config, request),
      withHidden: !!route.withHidden,
      onlyReads: request.method !== 'POST' || onlyReads(route.command, repository),
      sharing: (await site.mounts()).size > 1,
      log,
      signal,
      stopwatch: trace?.stopwatch,
      confirm: () => confirm(exchange, repository),
      committed(transaction) {
        transactions.push(transaction);
        committed?.(transaction.added);
      },
    });
    if (trace && hook) trace.hook = hook;
    const [code, reason] = cut(status, ' ');
    const isCacheable = keys.response !== undefined && repository.store.key() === keys.store;
    return merged(reply(body, type), { status: Number(code), reason, dependencies: isCacheable ? [] : undefined });
  } catch (error) {
    if (!(error instanceof NotInstalled)) throw error;
    return errorReply('this needs Mercurial on the server, and it is not installed there', 'no-mercurial');
  } finally {
    // Even if Mercurial has died since it committed.
    for (const transaction of transactions) announcePush(exchange, repository, transaction);
  }
}

/** A listener's failure is only logged, as the push has been committed. */
async function notifyPushListeners(exchange: Exchange, nodes: readonly Node[]): Promise<string[]> {
  const { repository, log } = exchange;
  if (nodes.length === 0 || !repository?.table.pushListeners.length) return [];
  try {
    return (await submit(exchange, { kind: 'after-push', nodes })).lines ?? [];
  } catch (error) {
    const why = error instanceof HgwebError ? error.message : reportFailure(error, exchange).message;
    log('error', `the extensions were not told of a push: ${why}`, { repository: repository.name });
    return [];
  }
}

/** The context of the `unbundle` and `pushkey` commands, which are in wire/transfers.ts. */
class PushContext extends RepositoryContext {
  override get wire(): Web['wire'] {
    const { exchange } = this;
    const handover: PushHandover = {
      askMercurial: (committed) => askMercurial(exchange, committed),
      notifyListeners: (nodes) => notifyPushListeners(exchange, nodes),
    };
    return { request: exchange.request, handover };
  }
}

/** Buffers the body, as anyone may pull and a stalled body must not occupy a process. The result can be read again. */
async function withBodyRead(request: Request): Promise<Request> {
  const bytes = await readBody(request, MAX_POSTED_ARGUMENTS);
  async function* chunks(): AsyncGenerator<Buffer> {
    yield bytes;
  }
  return { ...request, body: bytes.length > 0 ? { [Symbol.asyncIterator]: chunks } : undefined };
}

/** Hands a request over to Mercurial if its route says so. This reads no history, so it needs no worker. */
export async function handOver(exchange: Exchange, next: Next, attempt = 1): Promise<Answer> {
  const { route, repository } = exchange;
  if (!route.handover || !repository) return next(exchange);
  let { request } = exchange;
  const work = async (): Promise<Answer> => {
    const push = route.permission === 'push' ? repository.table.wireCommands.get(route.command) : undefined;
    if (push) return replyOf(await push.run(new PushContext(exchange, repository)));
    if (request.body && route.permission !== 'push') request = await withBodyRead(request);
    return askMercurial(merged(exchange, { request }));
  };
  const answer = work();
  const isOutdated = await answer.then(
    () => false,
    (error: unknown) => error instanceof Reconfigured || error instanceof Rewritten,
  );
  if (!isOutdated || attempt === ATTEMPTS) return chain([securityHeaders, errorPage], () => answer)(exchange);
  return reauthorize({ ...exchange, request }, (authorized) => handOver(authorized, next, attempt + 1));
}
