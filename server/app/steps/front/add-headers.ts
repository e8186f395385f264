import { validateHeaderName, validateHeaderValue } from 'node:http';
import type { Answer } from '../../../http/answer.js';
import { varyingAlso, type Request, type Response } from '../../../http/message.js';
import { attribute } from '../../../registrar/attribution.js';
import { contextOf } from '../../context.js';
import type { Exchange, Step } from '../../exchange.js';
import { reportFailure } from '../../failure.js';

/** Extensions may not set these. They tell a browser, proxy or CDN the body's type, its framing or who may cache it. */
const RESERVED = new RegExp(
  `^(${[
    'content-(type|length|encoding|range|disposition)|x-content-type-options|accept-ranges|www-authenticate',
    'transfer-encoding|connection|keep-alive|upgrade|trailer|status|x-sendfile|x-accel-.*',
    '(.*-)?cache-control|surrogate-control|edge-control|expires|age|etag|last-modified',
  ].join('|')})$`,
);
/** An extension may append to these headers, as a further value can only restrict. */
const JOINED = ['vary', 'content-security-policy'];

/** Which parts of the request, beyond the URL, the extensions read to choose their headers. */
class Dependence {
  readonly headers = new Set<string>();
  /** They read something that `Vary` cannot name, such as the client's address. */
  isOnClient = false;

  /** A view of the request that records what is read from it. */
  watching(request: Request): Request {
    const read = (name: string | symbol): void => {
      if (typeof name === 'string' && /^[a-z\d-]+$/.test(name)) this.headers.add(name);
    };
    const onClient = <T>(value: T): T => {
      this.isOnClient = true;
      return value;
    };
    const headers = new Proxy(request.headers, {
      get(all, name): unknown {
        read(name);
        return Reflect.get(all, name);
      },
      has(all, name): boolean {
        read(name);
        return Reflect.has(all, name);
      },
      ownKeys: (all) => onClient(Reflect.ownKeys(all)),
    });
    return {
      ...request,
      headers,
      body: undefined,
      get remoteAddress(): string {
        return onClient(request.remoteAddress);
      },
    };
  }
}

/** Validates the headers that an extension returned. Throws unless all of them can be sent. */
function fieldsOf(given: unknown): [name: string, value: string][] {
  if (given === undefined) return [];
  if (given instanceof Promise) given.catch(() => undefined);
  if (!(given instanceof Object) || Object.getPrototypeOf(given) !== Object.prototype)
    throw new TypeError('the function given to addheaders must return an object or nothing, and cannot be async');
  const fields = Object.entries(given).filter(([, value]) => value !== undefined);
  return fields.map(([name, value]) => {
    validateHeaderName(name);
    // Joined by commas, two cookies would be one.
    if (Array.isArray(value)) throw new TypeError(`the header ${name} must have one value, not a list`);
    validateHeaderValue(name, `${value}`);
    return [name.toLowerCase(), `${value}`];
  });
}

function privately(control = ''): string {
  return /\bprivate\b/.test(control)
    ? control
    : ['private', ...control.split(/, */).filter((word) => word && word !== 'public')].join(', ');
}

/** Adds the extensions' headers. An extension that fails adds none, as a push may have been committed by now. */
export function withAddedHeaders(exchange: Exchange, response: Answer): Answer {
  const { site, repository, route, request, log } = exchange;
  const lists = (repository ?? site).table.headerLists;
  if (lists.length === 0) return response;

  const dependence = new Dependence();
  const web = contextOf({ ...exchange, request: dependence.watching(request) });
  const answered = { kind: route.kind, command: route.command, status: response.status };
  const headers: Record<string, string | undefined> = { ...response.headers };
  for (const { owner, list } of lists) {
    try {
      for (const [name, value] of fieldsOf(list(web, answered))) {
        const ours = Object.hasOwn(headers, name) ? headers[name] : undefined;
        if (JOINED.includes(name)) headers[name] = ours ? `${ours}, ${value}` : value;
        else if (ours === undefined && !RESERVED.test(name)) headers[name] = value;
        else
          site.warnOnce(`extension ${owner.name} may not set or replace the header ${name}, so that is left out`, log);
      }
    } catch (error) {
      reportFailure(attribute(error, owner), exchange);
    }
  }
  const named = headers.vary?.toLowerCase().split(/, */) ?? [];
  for (const name of dependence.headers) if (!named.includes(name)) headers.vary = varyingAlso(headers.vary, name);
  if (dependence.isOnClient || headers['set-cookie']) headers['cache-control'] = privately(headers['cache-control']);
  return { ...response, headers: headers as Response['headers'] };
}

/** This step is outside every cache, so the added headers are never cached, and a 304 has them too. */
export const addHeaders: Step = async (exchange, next) => withAddedHeaders(exchange, await next(exchange));
