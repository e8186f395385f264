import { merged } from '../base/collections.js';
import { networkOf } from '../base/system/network.js';

/** A request, as plain data. It is never changed. */
export interface Request {
  readonly method: string;
  /** What the client sees before any path: "https://hg.example.org". */
  readonly origin: string;
  /** The public path at which the application is mounted: "" or "/hg". */
  readonly prefix: string;
  /** The rest of the path, still percent-encoded: "/project/rev/tip". */
  readonly path: string;
  /** What follows the question mark. */
  readonly query: string;
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string | undefined>>;
  readonly remoteAddress: string;
  /** Whether the client's own connection uses TLS, which `web.push_ssl` asks for. */
  readonly secure: boolean;
  /** Who the host has found the user to be. */
  readonly user?: string;
  /** @internal The user's groups in the repository asked for, if its rules name any and an extension says. */
  readonly groups?: readonly string[];
  /** The request's `id` in the log, if the host keeps one. */
  readonly id?: string;
  readonly body?: AsyncIterable<Uint8Array>;
}

/** A stream is read only as fast as the client takes it. If it throws, the connection is cut. */
export type Body = string | Uint8Array | AsyncIterable<Uint8Array>;

export interface Response {
  readonly status: number;
  /** The words after the status code, which the `hg` client prints. */
  readonly reason?: string;
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Body;
}

/** The whole server as a function, in the manner of WSGI. */
export type Application = (request: Request) => Promise<Response>;

export const READ_METHODS = ['GET', 'HEAD'];
/** All that browsers and `hg` use, but for an extension's routes. */
export const USUAL_METHODS = [...READ_METHODS, 'POST'];

export function isRead(request: Request): boolean {
  return READ_METHODS.includes(request.method);
}

/** Who takes a turn in a queue: a user, or the network of an anonymous visitor. */
export function clientOf({ user, remoteAddress }: Request): string {
  return user === undefined ? networkOf(remoteAddress) : `user ${user}`;
}

export const PLAIN_TEXT = 'text/plain; charset=utf-8';

export function isStream(body: Body): body is AsyncIterable<Uint8Array> {
  return typeof body !== 'string' && !(body instanceof Uint8Array);
}

export function withHeaders<R extends Response>(response: R, headers: Record<string, string>): R {
  return { ...response, headers: merged(response.headers, headers) };
}

/** A Vary header with one more field. */
export function varyingAlso(vary: string | undefined, field: string): string {
  return vary ? `${vary}, ${field}` : field;
}

export function textResponse(status: number, text: string, headers: Record<string, string> = {}): Response {
  return {
    status,
    headers: {
      'content-type': PLAIN_TEXT,
      'x-content-type-options': 'nosniff',
      'cache-control': 'no-store',
      ...headers,
    },
    body: `${text}\n`,
  };
}

export const RETRY_SOON = { 'retry-after': '5' };
