import type { FastifyRequest } from 'fastify';
import { formatDate } from '../base/text/dates.js';
import { printable } from '../base/text/text.js';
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
export function accessLine({ address, status }: RequestRecord, request: FastifyRequest): string {
  const { headers } = request.raw;
  const wire = Object.keys(headers)
    .filter((name) => WIRE_HEADER.test(name))
    .sort()
    .map((name) => ` ${name}:${printable(String(headers[name]))}`);
  return `${address} - - [${localTime('%d/%b/%Y %H:%M:%S')}] "${requestLine(request)}" ${status} -${wire.join('')}\n`;
}
