import { escapeRegExp } from '../base/text/text.js';
import { isRead, READ_METHODS, type Request } from '../http/message.js';
import { parseQuery } from '../http/url.js';
import { PERMISSIONS, type RouteOptions } from './options.js';
import type { RouteHandler } from './registrar.js';

export interface RouteEntry extends RouteOptions {
  readonly pattern: RegExp;
  readonly run: RouteHandler;
}

const sourceOf = ({ path }: RouteOptions): string => (typeof path === 'string' ? escapeRegExp(path) : path.source);

export function describeRoute({ method, path, query }: RouteOptions): string {
  return `the route ${method.toUpperCase()} ${String(path)}${query ? ` with ?${query}` : ''}`;
}

/** The paths that routes are matched against have no leading slash. */
export function canMatch(options: RouteOptions): boolean {
  return !/^\^?\\?\//.test(sourceOf(options));
}

function hasPairs(request: Request, wanted = ''): boolean {
  const given = new Map(wanted ? parseQuery(request.query) : []);
  return parseQuery(wanted).every(([name, value]) => given.get(name) === value);
}

/** The routes of one table. Each takes only the requests that have its method, its path and its query. */
export class Routes {
  private readonly entries: RouteEntry[] = [];

  add(options: RouteOptions, run: RouteHandler): void {
    const what = describeRoute(options);
    if (!PERMISSIONS.includes(options.permission))
      throw new Error(`${what} must declare the permission read, pull or push`);
    const method = options.method.toUpperCase();
    const pattern = new RegExp(`^(?:${sourceOf(options)})$`);
    const isSame = (other: RouteEntry): boolean =>
      other.method === method && other.pattern.source === pattern.source && other.query === options.query;
    if (this.entries.some(isSame)) throw new Error(`${what} is registered already`);
    this.entries.push({ ...options, method, pattern, run });
  }

  private at(path: string, request: Request): RouteEntry[] {
    return this.entries.filter(({ pattern, query }) => pattern.test(path) && hasPairs(request, query));
  }

  /** One that asks for a query comes first, and then one that names the very method. */
  find(path: string, request: Request): RouteEntry | undefined {
    const takes = ({ method }: RouteEntry): boolean =>
      method === request.method || method === '*' || (method === 'GET' && isRead(request));
    const taking = this.at(path, request).filter(takes);
    const closest = taking.some(({ query }) => query) ? taking.filter(({ query }) => query) : taking;
    return closest.find(({ method }) => method === request.method) ?? closest[0];
  }

  /** Those that routes take at an address, for an Allow header. */
  methodsAt(path: string, request: Request): string[] {
    return this.at(path, request).flatMap(({ method }) => (method === 'GET' ? READ_METHODS : method));
  }
}
