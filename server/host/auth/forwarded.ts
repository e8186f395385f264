import type { FastifyRequest } from 'fastify';
import { isIP } from 'node:net';
import { HgwebError } from '../../base/errors.js';
import { cut } from '../../base/text/text.js';
import type { Request } from '../../http/message.js';
import { plainAddress } from './addresses.js';

/** A connection as we see it, or as the proxies in front of us saw it. */
export interface Connection {
  readonly address: string;
  readonly secure: boolean;
  readonly host: string;
  /** The path prefix that a proxy says it has stripped. */
  readonly prefix: string;
}

interface Hop {
  for?: string;
  proto?: string;
  host?: string;
}

const values = (header: string | undefined): string[] => header?.split(',').map((value) => value.trim()) ?? [];

/** RFC 7239: `for=192.0.2.1;proto=https, for="[2001:db8::1]:4711"`. */
function standardHops(header: string | undefined): Hop[] {
  const field = (pair: string): [string, string] => {
    const [name, value = ''] = cut(pair.trim(), '=');
    return [name.toLowerCase(), value.replace(/^"(.*)"$/, '$1')];
  };
  return values(header).map((hop) => Object.fromEntries(hop.split(';').map(field)));
}

/** The X-Forwarded-* lists need not line up, so the nearest proxy's protocol and host apply to every hop. */
function customaryHops(headers: Request['headers']): Hop[] {
  const [proto, host] = ['x-forwarded-proto', 'x-forwarded-host'].map((name) => values(headers[name]).at(-1));
  const addresses = values(headers['x-forwarded-for']);
  if (addresses.length > 0) return addresses.map((address) => ({ for: address, proto, host }));
  return proto || host ? [{ proto, host }] : [];
}

function addressOf(node: string): string {
  const address = isIP(node) ? node : node.replace(/:\d+$/, '').replace(/^\[(.*)\]$/, '$1');
  return isIP(address) ? plainAddress(address) : 'unknown';
}

export function isForwarded(headers: Request['headers']): boolean {
  return headers.forwarded !== undefined || headers['x-forwarded-for'] !== undefined;
}

/** Follows the forwarding headers towards the client, for as long as a trusted proxy wrote them. */
export function traceConnection(
  direct: Connection,
  headers: Request['headers'],
  isTrusted: (address: string) => boolean,
): Connection {
  let connection = direct;
  if (isTrusted(direct.address)) {
    const customary = customaryHops(headers);
    const prefix = values(headers['x-forwarded-prefix']).at(-1)?.replace(/\/+$/, '') ?? '';
    connection = { ...direct, prefix };
    for (const hop of (customary.length > 0 ? customary : standardHops(headers.forwarded)).reverse()) {
      const address = hop.for === undefined ? connection.address : addressOf(hop.for);
      connection = {
        address,
        prefix,
        host: hop.host || connection.host,
        secure: hop.proto ? hop.proto.toLowerCase() === 'https' : connection.secure,
      };
      if (!isTrusted(address)) break;
    }
  }
  return connection;
}

/** The connection as Fastify's `trustProxy` option has it. Fastify defines `ips` only if that option is set. */
export function connectionFromFastify(request: FastifyRequest, direct: Connection): Connection {
  const { ips } = request;
  if (!ips) return direct;
  return {
    ...direct,
    address: ips.length > 1 ? addressOf(request.ip) : direct.address,
    secure: request.protocol?.toLowerCase() === 'https',
    host: request.host || direct.host,
  };
}

/** Throws unless the parts of a connection that end up in links are well formed. */
export function assertLinkable(connection: Connection): void {
  if (!/^([\w.-]+|\[[0-9a-f:.]+\])(:\d{1,5})?$/i.test(connection.host))
    throw new HgwebError('bad-request', 'the Host header is not a host');
  if (!/^(\/[\w.~%@+-]+)*$/.test(connection.prefix))
    throw new HgwebError('bad-request', 'the X-Forwarded-Prefix header is not a path');
}
