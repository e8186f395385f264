import { explain, HgwebError, internalError, WrongMethod } from '../base/errors.js';
import type { FullLog, LogFields } from '../base/log.js';
import { stackOf } from '../base/stack.js';
import type { Answer } from '../http/answer.js';
import { NEVER_STORED } from '../http/caching.js';
import { READ_METHODS, RETRY_SOON, textResponse, withHeaders, type Request, type Response } from '../http/message.js';
import { ownerOfError, type Owner } from '../registrar/attribution.js';
import { defineView } from '../registrar/view.js';
import type { View } from '../registrar/web.js';
import { Refusal } from '../site/repository.js';
import { Site } from '../site/site.js';
import { TemplateFault } from '../templater/fault.js';
import { failureReply } from '../wire/replies.js';
import { contextOf, RepositoryContext, SiteContext } from './context.js';
import type { Exchange } from './exchange.js';
import { adviceOn, type Advice } from './not-found.js';
import { renderFor } from './render.js';
import { securityHeaders } from './steps/compute/security-headers.js';

const LFS_TYPE = 'application/vnd.git-lfs+json';

const TITLES: Record<number, string> = {
  400: 'Bad request',
  401: 'Login needed',
  403: 'Not allowed',
  404: 'Not found',
  405: 'Method not allowed',
  422: 'Too large',
  429: 'Too many requests',
  503: 'Too busy',
};

function errorView(error: HgwebError, advice: Advice): View<HgwebError> {
  const { status, message, code } = error;
  return defineView<HgwebError, SiteContext | RepositoryContext>('error', {
    html: (_, web) => ({
      id: web.exchange.request.id,
      status,
      message,
      title: TITLES[status] ?? 'Something went wrong',
      ...advice,
    }),
    json: () => ({ error: message, code }),
    raw: () => [`\nerror: ${message}\n`],
  })(error);
}

/** The extension that an error came from, unless it came from the server itself. */
function culpritOf(error: unknown, { site, repository }: Exchange): Owner | undefined {
  const owners = (repository ?? site).extensions.loaded.map((extension) => extension.owner);
  const owner = ownerOfError(error, owners);
  return owner?.builtIn ? undefined : owner;
}

/** The `reason` that the log gives for an error. */
function reasonFor({ reason, code }: HgwebError, user: string | undefined, culprit?: Owner): string {
  if (reason !== undefined) return reason;
  if (code === 'unauthorized') return user === undefined ? 'no-login' : 'not-permitted';
  return culprit ? `extension:${culprit.name}` : code;
}

/** Logs what the operator should know, and returns the error that the client may see. */
export function reportFailure(error: unknown, exchange: Exchange): HgwebError {
  const { request, log } = exchange;
  const known = error instanceof HgwebError;
  if (error instanceof Refusal || (known && error.status !== 500 && !error.detail)) return error;
  const fields: LogFields = { id: request.id, url: request.prefix + request.path };
  const owner = culpritOf(error, exchange);
  if (owner) {
    Object.assign(fields, {
      extension: owner.name,
      testedwith: owner.testedwith ?? 'unknown',
      buglink: owner.buglink ?? 'unknown',
    });
  }
  if (!known) fields.stack = stackOf(error);
  log('error', explain(error), fields);
  return known ? error : internalError();
}

/** The headers that go with a status, whatever form the body has. */
function failureHeaders(error: HgwebError, { config, hasLogins }: Site): Record<string, string> {
  const headers = { 'cache-control': NEVER_STORED };
  if (error.status === 503 || error.status === 429) return { ...headers, ...RETRY_SOON };
  if (error.status === 405)
    return { ...headers, allow: (error instanceof WrongMethod ? error.allowed : READ_METHODS).join(', ') };
  // With no way to log in, a challenge would only ask for a password that nothing checks.
  if (error.status !== 401 || !hasLogins) return headers;
  return { ...headers, 'www-authenticate': `Basic realm="${config.get('web.realm').replace(/[^ -~]|["\\]/g, '')}"` };
}

/** The error in the LFS batch API's format, if the headers name that API. A request may be rejected before routing. */
function lfsFailure(
  { status, message }: HgwebError,
  { accept, 'content-type': type }: Request['headers'],
): Response | undefined {
  if (![accept, type].some((value) => value?.includes(LFS_TYPE))) return undefined;
  return { ...textResponse(status, '', { 'content-type': LFS_TYPE }), body: JSON.stringify({ message }) };
}

async function renderError(error: HgwebError, exchange: Exchange, anonymous: boolean): Promise<Answer> {
  const web = anonymous ? new SiteContext(exchange) : contextOf(exchange);
  const { style } = exchange.route;
  if (error instanceof TemplateFault) return textResponse(error.status, error.message);
  try {
    const isOurPage = style === 'html' && exchange.route.theme === undefined;
    const view = { ...errorView(error, isOurPage ? await adviceOn(error, web) : {}), status: error.status };
    return await renderFor(view, web, style === 'atom' || style === 'rss' ? 'raw' : style);
  } catch {
    // The layout itself has failed, or an extension's addition to it.
    return textResponse(error.status, error.message);
  }
}

/** The one place where a failure becomes a status and a page. */
export async function failureResponse(thrown: unknown, exchange: Exchange, isRejected: boolean): Promise<Answer> {
  const { site, request, route } = exchange;
  const error = reportFailure(thrown, exchange);
  const isWire = route.kind === 'wire';
  const forProgram = isWire ? failureReply(error) : lfsFailure(error, request.headers);
  // A rejected user must learn nothing about the repository from the page around the message.
  const bare = forProgram ?? (await renderError(error, exchange, isRejected || error.status === 401));
  const refusal = reasonFor(error, request.user, error.code === 'forbidden' ? culpritOf(error, exchange) : undefined);
  const response = { ...withHeaders(bare, failureHeaders(error, site)), refusal, error: error.message };
  // `hg` shows only the reason phrase of an error response.
  return isWire || request.headers['user-agent']?.includes('mercurial')
    ? { ...response, reason: error.message }
    : response;
}

/** The answer to a request that is not authorized. */
export function refuse(exchange: Exchange, error: unknown): Promise<Answer> {
  return securityHeaders(exchange, () => failureResponse(error, exchange, true));
}

/** For a failure outside the pipeline's error page. It is plain text, as the server may be too busy to render more. */
export function plainFailure(
  thrown: unknown,
  site: Site,
  { headers, id, user }: Pick<Request, 'headers' | 'id' | 'user'>,
  log: FullLog,
): Answer {
  const error = thrown instanceof HgwebError ? thrown : internalError();
  if (error !== thrown || error.detail)
    log('error', explain(thrown), { id, stack: error === thrown ? undefined : stackOf(thrown) });
  const closing = error.code === 'body-too-large' ? { connection: 'close' } : undefined;
  const { status, message } = error;
  // A script gets the message alone, and finds the id in a header.
  const text = id && headers.accept?.includes('text/html') ? `${message}\n\nRequest ID: ${id}` : message;
  const bare = lfsFailure(error, headers) ?? textResponse(status, text);
  const response = withHeaders(bare, { ...failureHeaders(error, site), ...closing });
  return { ...response, reason: message, refusal: reasonFor(error, user), error: message };
}
