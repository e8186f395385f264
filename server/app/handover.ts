import { merged } from '../base/collections.js';
import { HgwebError, Rewritten } from '../base/errors.js';
import { EMPTY } from '../base/text/bytes.js';
import { cut } from '../base/text/text.js';
import { Links } from '../http/links.js';
import type { Request, Response } from '../http/message.js';
import { readBody, readWhole } from '../http/streams.js';
import { NotInstalled, type Line } from '../mercurial/mercurial.js';
import { mayPush } from '../site/permissions.js';
import type { Repository } from '../site/repository.js';
import { mergeState } from '../wire/answerer.js';
import { MAX_POSTED_ARGUMENTS } from '../wire/arguments.js';
import { onlyReads } from '../wire/protocol.js';
import { withOutput } from '../wire/push-reply.js';
import { errorReply, MEDIA_TYPE, reply } from '../wire/replies.js';
import { chain, type Exchange, type Next } from './exchange.js';
import { explainFailure, reportFailure } from './failure.js';
import { readmit } from './readmit.js';
import { route } from './routing/route.js';
import { secure } from './secure.js';

/** How often a request is begun again because its settings changed, or history was rewritten under it. */
const ATTEMPTS = 4;

export interface Asker {
  readonly gone: boolean;
}

const STAYS: Asker = { gone: false };

class Reconfigured extends HgwebError {
  constructor() {
    super('busy', 'the configuration keeps changing; try again');
  }
}

/** The state of a request's repository, if the request would still be let in as it was. */
async function confirm({ site, route: { mount }, request }: Exchange, repository: Repository): Promise<string> {
  const now = mount && (await site.repositoryFor(mount, request.user).catch(() => undefined));
  if (site.latest !== site || now !== repository) throw new Reconfigured();
  return `${repository.fingerprint} ${repository.store.key()} ${mergeState(repository)}`;
}

async function askMercurial(exchange: Exchange, asker: Asker, committed: (nodes: Buffer) => void): Promise<Response> {
  const { site, request, route, log } = exchange;
  const repository = exchange.repository as Repository;
  try {
    const { status, type, body } = await site.mercurial.answer(repository, {
      request,
      command: route.command,
      links: new Links(request.origin, request.prefix, repository.name),
      line: route.handedOver as Line,
      mayPush: mayPush(repository.config, request),
      withHidden: !!route.withHidden,
      onlyReads: request.method !== 'POST' || onlyReads(route.command, repository),
      sharing: (await site.mounts()).size > 1,
      log,
      isGone: () => asker.gone,
      confirm: () => confirm(exchange, repository),
      committed,
    });
    const [code, reason] = cut(status, ' ');
    const mayBeKept = route.key !== undefined && repository.store.key() === route.stamps?.store;
    return merged(reply(body, type), { status: Number(code), reason, dependencies: mayBeKept ? [] : undefined });
  } catch (error) {
    if (!(error instanceof NotInstalled)) throw error;
    return errorReply('this needs Mercurial on the server, and it is not installed there');
  }
}

/** What extensions say of a push. They read history, so they run where a command would. The push stands whatever they do. */
async function afterPush(exchange: Exchange, pushed: Buffer, next: Next): Promise<Buffer> {
  const { request, route, repository } = exchange;
  if (pushed.length === 0 || !repository?.table.pushListeners.length) return EMPTY;
  try {
    const { status, body } = await next({
      ...exchange,
      request: { ...request, body: undefined },
      route: { ...route, handedOver: undefined, pushed: pushed.toString('hex'), movable: repository.theme.isOurs },
    });
    return status === 200 ? await readWhole(body) : EMPTY;
  } catch (error) {
    const why = error instanceof HgwebError ? error.message : reportFailure(error, exchange).message;
    exchange.log('error', `the extensions were not told of a push: ${why}`, { repository: repository.name });
    return EMPTY;
  }
}

async function push(exchange: Exchange, next: Next, asker: Asker): Promise<Response> {
  let pushed = EMPTY;
  let response: Response, body: Buffer, said: Buffer;
  try {
    response = await askMercurial(exchange, asker, (nodes) => (pushed = Buffer.concat([pushed, nodes])));
    body = await readWhole(response.body);
  } finally {
    // Even if Mercurial has died since.
    said = await afterPush(exchange, pushed, next);
  }
  const isReply = response.status === 200 && response.headers['content-type'] === MEDIA_TYPE;
  return { ...response, body: isReply && said.length > 0 ? withOutput(body, said) : body };
}

/** Anyone may pull, so a body that never comes must not hold a process. The result can be read more than once. */
async function withBodyRead(request: Request): Promise<Request> {
  const bytes = await readBody(request, MAX_POSTED_ARGUMENTS);
  async function* chunks(): AsyncGenerator<Buffer> {
    yield bytes;
  }
  return { ...request, body: bytes.length > 0 ? { [Symbol.asyncIterator]: chunks } : undefined };
}

/**
 * The step at which a request goes to Mercurial, if its route says so. It reads no history, so it stays on the
 * thread where the request arrived, and the whole server has one pool.
 */
export async function handOver(exchange: Exchange, next: Next, asker = STAYS, attempt = 1): Promise<Response> {
  if (!exchange.route.handedOver) return next(exchange);
  const { site, log, route: asked } = exchange;
  let { request } = exchange;
  const work = async (): Promise<Response> => {
    if (asked.permission === 'push') return push(exchange, next, asker);
    if (request.body) request = await withBodyRead(request);
    return askMercurial(merged(exchange, { request }), asker, () => undefined);
  };
  const answer = work();
  const isOutdated = await answer.then(
    () => false,
    (error: unknown) => error instanceof Reconfigured || error instanceof Rewritten,
  );
  if (!isOutdated || attempt === ATTEMPTS) return chain([secure, explainFailure], () => answer)(exchange);
  const anew = await route(site.latest, request, log);
  const response = await readmit(anew, asked, (admitted) => handOver(admitted, next, asker, attempt + 1));
  return { ...response, dependencies: undefined }; // It is not what the first route's key names.
}
