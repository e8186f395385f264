import { merged } from '../base/collections.js';
import type { Dependency } from '../base/disk/dependencies.js';
import type { Assembly } from './assembly.js';
import type { Params } from './url.js';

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
  readonly body?: AsyncIterable<Uint8Array>;
}

/** A stream is read only as fast as the client takes it. If it throws, the connection is cut. */
export type Body = string | Uint8Array | AsyncIterable<Uint8Array>;

/** A command that another has run. */
export interface Ran {
  readonly command: string;
  readonly via: string;
  readonly params: Params;
}

export interface Response {
  readonly status: number;
  /** The words after the status code, which the `hg` client prints. */
  readonly reason?: string;
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Body;
  /** @internal Nothing else refers to the body's memory, so it can move to another thread. */
  readonly ownsBody?: boolean;
  /**
   * @internal It may be kept under its route's keys, for as long as these files stay as they are.
   * A download's list grows as its body is read.
   */
  readonly dependencies?: readonly Dependency[];
  /** @internal The body is only the end of the answer. A route gets this only if it has `cuts`. */
  readonly assembly?: Assembly;
  /** @internal It is not worth a write to the disk until it is asked for again. */
  readonly isKeptLater?: boolean;
  /** @internal Each chunk of its stream takes a few milliseconds at most, so any thread can send it. */
  readonly isPaced?: boolean;
  /** @internal The commands that were run for it, of which the guards have yet to hear. */
  readonly ran?: readonly Ran[];
  /** @internal It was kept from an earlier request. */
  readonly cached?: boolean;
  /** @internal The body is this file, which a host may send in its own way. */
  readonly file?: { readonly root: string; readonly name: string };
}

/** The whole server as a function, in the manner of WSGI. */
export type Application = (request: Request) => Promise<Response>;

export const READ_METHODS = ['GET', 'HEAD'];
/** All that browsers and `hg` use, but for an extension's routes. */
export const USUAL_METHODS = [...READ_METHODS, 'POST'];

export function isRead(request: Request): boolean {
  return READ_METHODS.includes(request.method);
}

export const PLAIN_TEXT = 'text/plain; charset=utf-8';

export function isStream(body: Body): body is AsyncIterable<Uint8Array> {
  return typeof body !== 'string' && !(body instanceof Uint8Array);
}

export function withHeaders(response: Response, headers: Record<string, string>): Response {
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
