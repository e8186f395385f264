import type { FastifyRequest } from 'fastify';
import { formatDate } from '../../base/text/dates.js';
import { printable } from '../../base/text/text.js';
import { Config } from '../../config/config.js';
import { configError } from '../../config/syntax.js';
import { loggedUrl, type RequestRecord } from './record.js';

/** The headers in which `hg` sends a command's arguments, and the formats that it understands. */
const WIRE_HEADER = /^x-hg(args-post|(arg|proto|upgrade)-\d+)$/;

function localTime(format: string): string {
  const now = new Date();
  return formatDate([now.getTime() / 1000, now.getTimezoneOffset() * 60], format);
}

function requestLine({ raw, originalUrl }: FastifyRequest): string {
  return `${raw.method} ${loggedUrl(originalUrl)} HTTP/${raw.httpVersion}`.replaceAll('"', '%22');
}

/** hgweb's line: `ADDRESS - - [DATE] "REQUEST" STATUS -`, and the wire protocol's headers. */
function hgwebLine({ address, status }: RequestRecord, request: FastifyRequest): string {
  const { headers } = request.raw;
  const wire = Object.keys(headers)
    .filter((name) => WIRE_HEADER.test(name))
    .sort()
    .map((name) => ` ${name}:${printable(String(headers[name]))}`);
  return `${address} - - [${localTime('%d/%b/%Y %H:%M:%S')}] "${requestLine(request)}" ${status} -${wire.join('')}\n`;
}

/** Escapes as nginx does, so that a client's text cannot end its field. */
const escaped = (text: string, special: RegExp): string =>
  text.replace(special, (character) => `\\x${character.charCodeAt(0).toString(16)}`);

const quoted = (text: string | undefined): string => `"${escaped(text || '-', /["\\]/g)}"`;

/** `hg` gets a 401 before each login, so the status alone does not show a wrong password. The user `?` does. */
function userField({ user, reason }: RequestRecord): string {
  if (reason === 'wrong-password') return '?';
  return user ? escaped(user, /["\\ ?[\]]/g) : '-';
}

/** Apache's and nginx's: `ADDRESS - USER [DATE] "REQUEST" STATUS BYTES "REFERRER" "AGENT"`. */
function combinedLine(record: RequestRecord, request: FastifyRequest): string {
  const { address, status, bytes, referrer, agent } = record;
  const who = `${address} - ${userField(record)} [${localTime('%d/%b/%Y:%H:%M:%S %1%2')}]`;
  return `${who} ${quoted(requestLine(request))} ${status} ${bytes} ${quoted(referrer)} ${quoted(agent)}\n`;
}

export type AccessFormat = (record: RequestRecord, request: FastifyRequest) => string;

export function accessFormatOf(config: Config): AccessFormat {
  const name = config.get('web.accesslog-format');
  if (name === 'hgweb') return hgwebLine;
  if (name === 'combined') return combinedLine;
  const place = config.item('web', 'accesslog-format')?.source ?? 'web.accesslog-format';
  throw configError(place, `web.accesslog-format must be hgweb or combined, not "${name}"`);
}
