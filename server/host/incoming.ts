import type { FastifyRequest } from 'fastify';
import { randomUUID } from 'node:crypto';
import type { IncomingMessage, Server } from 'node:http';
import type { TLSSocket } from 'node:tls';
import { HgwebError, WrongMethod } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { noteGarbage } from '../base/memory/budget.js';
import { cut, trimSlashes } from '../base/text/text.js';
import { charsetOf, type Config } from '../config/config.js';
import { configError } from '../config/syntax.js';
import { READ_METHODS, USUAL_METHODS, type Request } from '../http/message.js';
import { skipRest } from '../http/streams.js';
import { encodePath } from '../http/url.js';
import { addressTest, plainAddress, UNIX } from './auth/addresses.js';
import { assertLinkable, isForwarded, traceConnection, type Connection } from './auth/forwarded.js';
import { Htpasswd } from './auth/htpasswd.js';
import { namesUser } from './auth/named-user.js';
import { PasswordChecker } from './auth/password-checker.js';

export const ID_HEADER = 'x-request-id';
/** The ids of nginx, Apache, Caddy, Envoy and the cloud load balancers all fit. Anything else is replaced. */
const ID_FORMAT = /^[\w.:;@=+/-]{1,128}$/;

export interface Sender {
  /** The request's id, from a trusted proxy or else new. */
  readonly id: string;
  readonly connection: Connection;
  /** The request came through a proxy that we do not trust, so the address is that proxy's. */
  readonly isDisguised: boolean;
}

/** What the program around the Fastify plugin knows about a request. */
export interface Embedder {
  connectionOf(request: FastifyRequest, direct: Connection): Connection;
  readonly userOf?: (request: FastifyRequest) => Promise<string | undefined>;
}

export interface ReaderOptions {
  /** Where a larger Fastify application has mounted us. */
  readonly mountPath: string;
  readonly embedder?: Embedder;
}

async function* limited(message: IncomingMessage, limit: number): AsyncGenerator<Buffer> {
  let length = 0;
  try {
    for await (const chunk of message.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      length += chunk.length;
      if (length > limit) throw tooLarge();
      noteGarbage(chunk.length);
      yield chunk;
    }
  } catch (error) {
    throw error instanceof HgwebError ? error : new HgwebError('bad-request', "the request's body was cut short");
  } finally {
    // A client that is still sending cannot read our response until we have drained the rest.
    if (length <= limit) message.resume();
  }
}

function tooLarge(): HgwebError {
  return new HgwebError('body-too-large', "the request's body is larger than web.max-body-size");
}

export function prefixOf(config: Config): string {
  const prefix = trimSlashes(config.get('web.prefix'));
  return prefix && `/${encodePath(prefix)}`;
}

/** Turns an HTTP message into a `Request`: who sent it, and to which public URL. */
export class RequestReader {
  private readonly isProxy: (address: string) => boolean;
  private readonly isMonitor: (address: string) => boolean;
  private readonly passwords: Htpasswd | undefined;
  private readonly prefix: string;

  constructor(
    private readonly config: Config,
    private readonly options: ReaderOptions,
    checker: PasswordChecker,
    log: Log,
  ) {
    this.isProxy = addressTest(config, 'web.trusted-proxies');
    this.isMonitor = addressTest(config, 'web.metrics-allow');
    this.passwords = config.get('web.htpasswd')
      ? new Htpasswd(config.get('web.htpasswd'), charsetOf(config), checker, log)
      : undefined;
    this.prefix = options.mountPath || prefixOf(config);
    if (config.get('web.user-header') && config.get('web.trusted-proxies').length === 0) {
      throw configError('web.user-header', 'it needs web.trusted-proxies, to say who may send that header');
    }
  }

  mayReadMetrics({ connection, isDisguised }: Sender): boolean {
    return this.isMonitor(connection.address) && !isDisguised;
  }

  /** The user that the embedding program or a trusted proxy names. */
  async namedUser(incoming: FastifyRequest): Promise<string | undefined> {
    return (await this.options.embedder?.userOf?.(incoming)) ?? this.userFromProxy(incoming.raw);
  }

  userFromProxy(message: IncomingMessage): string | undefined {
    const header = this.config.get('web.user-header').toLowerCase();
    const named = header && this.isProxy(peerOf(message)) ? (message.headers as Request['headers'])[header] : undefined;
    return named && namesUser(named) ? charsetOf(this.config).content(Buffer.from(named, 'latin1')) : undefined;
  }

  /** Throws for a wrong password. */
  async userFromPassword({ headers: { authorization }, remoteAddress }: Request): Promise<string | undefined> {
    return authorization === undefined ? undefined : this.passwords?.identify(authorization, remoteAddress);
  }

  /**
   * Drains the body of a rejected request. `hg` sends its bundle once without a login, and some proxies close the
   * connection if the response comes while the client is still sending.
   */
  async skipBody(message: IncomingMessage): Promise<void> {
    const limit = this.config.get('web.max-body-size');
    if (message.complete || Number(message.headers['content-length']) > limit) return;
    await skipRest(limited(message, limit));
  }

  /** Who sent a message. Call it at once: a socket forgets its peer when it closes. It never throws. */
  senderOf(incoming: FastifyRequest): Sender {
    const message = incoming.raw;
    const headers = message.headers as Request['headers'];
    const direct = {
      address: peerOf(message),
      secure: (message.socket as TLSSocket).encrypted === true,
      host: headers.host ?? headers[':authority'] ?? 'localhost',
      prefix: '',
    };
    const given = headers[ID_HEADER];
    const id = given && ID_FORMAT.test(given) && this.isProxy(direct.address) ? given : randomUUID();
    // A list in our own configuration is a rule that a broad `trustProxy` must not loosen.
    const embedder = this.config.get('web.trusted-proxies').length === 0 ? this.options.embedder : undefined;
    const connection = embedder?.connectionOf(incoming, direct) ?? traceConnection(direct, headers, this.isProxy);
    const isTraced = embedder ? (incoming.ips ?? []).length > 1 : this.isProxy(direct.address);
    return { id, connection, isDisguised: isForwarded(headers) && !isTraced };
  }

  assertBodyFits({ headers }: Request): void {
    if (Number(headers['content-length']) > this.config.get('web.max-body-size')) throw tooLarge();
  }

  /** The request, with no user yet. */
  receive(message: IncomingMessage, url: string, { id, connection }: Sender): Request {
    const { config } = this;
    if (url.length > config.get('web.max-url-size'))
      throw new HgwebError('url-too-long', 'the URL is longer than web.max-url-size');
    const headers = message.headers as Request['headers'];
    const [fullPath, query = ''] = cut(url.replace(/^https?:\/\/[^/?]*/i, ''), '?');
    const within = fullPath === this.prefix || fullPath.startsWith(`${this.prefix}/`);
    const method = message.method ?? 'GET';
    if (!within && fullPath !== '/robots.txt') {
      if (!USUAL_METHODS.includes(method)) throw new WrongMethod(READ_METHODS);
      throw new HgwebError('not-found', `nothing is here; this site is at ${this.prefix}/`);
    }

    assertLinkable(connection);
    const { address, secure, host, prefix } = connection;
    return {
      method,
      origin: `${secure ? 'https' : 'http'}://${host}`,
      // A proxy may report a prefix that it has not stripped.
      prefix: prefix.endsWith(this.prefix) ? prefix : prefix + this.prefix,
      path: within ? fullPath.slice(this.prefix.length) : fullPath,
      query,
      headers,
      remoteAddress: address,
      secure,
      user: undefined,
      id,
      body: method === 'GET' || method === 'HEAD' ? undefined : limited(message, config.get('web.max-body-size')),
    };
  }
}

/** A TCP socket that was reset has no address either, so the server's address decides whether this is a Unix socket. */
function peerOf({ socket }: IncomingMessage): string {
  if (socket.remoteAddress !== undefined) return plainAddress(socket.remoteAddress);
  return typeof (socket as { server?: Server }).server?.address() === 'string' ? UNIX : 'unknown';
}
