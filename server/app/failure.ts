import { explain, HgwebError } from '../base/errors.js';
import { RETRY_SOON, textResponse, withHeaders, type Log, type Request, type Response } from '../http/message.js';
import { Page } from '../render/page.js';
import type { Site } from '../site/site.js';
import { renderView } from '../render/styles.js';
import { culpritOf } from '../registrar/table.js';
import type { Style, Styles } from '../registrar/view.js';
import type { Exchange, Web } from './context.js';

const TITLES: Record<number, string> = {
  400: 'Bad request',
  401: 'Login needed',
  403: 'Not allowed',
  404: 'Not found',
  405: 'Method not allowed',
  422: 'Too large',
  503: 'Too busy',
};

const errorStyles: Styles<HgwebError, undefined> = {
  html: ({ status, message }) => ({ status, message, title: TITLES[status] ?? 'Something went wrong' }),
  json: ({ message, code }) => ({ error: message, code }),
  raw: ({ message }) => [`\nerror: ${message}\n`],
};

/** Logs what the operator should know, and returns what the client may. */
export function reportFailure(error: unknown, request: Request, log: Log): HgwebError {
  const known = error instanceof HgwebError;
  if (!known || error.status === 500) {
    const owner = culpritOf(error);
    const extension =
      owner && !owner.builtIn
        ? { extension: owner.name, testedwith: owner.testedwith ?? 'unknown', buglink: owner.buglink ?? 'unknown' }
        : {};
    log('error', explain(error), {
      url: request.prefix + request.path,
      ...extension,
      ...(known ? {} : { stack: (error as Error | undefined)?.stack }),
    });
  }
  return known ? error : new HgwebError('internal', "an internal error occurred; the server's log has the details");
}

/** The headers that go with a status, whatever form the body has. */
export function failureHeaders(error: HgwebError, site: Site): Record<string, string> {
  const headers = { 'cache-control': 'private, no-store' };
  if (error.status === 503) return { ...headers, ...RETRY_SOON };
  // With no way to log in, a challenge would only ask for a password that nothing checks.
  if (error.status !== 401 || !(site.config.get('web.htpasswd') || site.config.get('web.user-header'))) return headers;
  return {
    ...headers,
    'www-authenticate': `Basic realm="${site.config.get('web.realm').replace(/[^ -~]|["\\]/g, '')}"`,
  };
}

/** The one place where a failure becomes a status and a page. */
export async function failurePage(error: HgwebError, exchange: Exchange, style: Style, web?: Web): Promise<Response> {
  const headers = failureHeaders(error, exchange.site);
  // Someone who is turned away learns nothing of the repository from the page around the message.
  const page = new Page(exchange, error.status === 401 ? undefined : web);
  const view = { view: 'error', data: error, status: error.status, styles: errorStyles };
  try {
    const response = withHeaders(
      await renderView(view, style === 'atom' || style === 'rss' ? 'raw' : style, page, exchange, undefined),
      headers,
    );
    // Of an error, `hg` shows only the words after the status.
    return exchange.request.headers['user-agent']?.includes('mercurial')
      ? { ...response, reason: error.message }
      : response;
  } catch {
    // What failed is the layout itself, or an extension's addition to it.
    return textResponse(error.status, error.message, headers);
  }
}
