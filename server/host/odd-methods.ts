import type { Server } from 'node:http';
import type { Duplex } from 'node:stream';
import { PLAIN_TEXT } from '../http/message.js';

export const UNKNOWN_METHOD = 'this server does not know that method\n';
const NOT_IMPLEMENTED = [
  'HTTP/1.1 501 Not Implemented',
  `content-type: ${PLAIN_TEXT}`,
  `content-length: ${UNKNOWN_METHOD.length}`,
  'cache-control: no-store',
  'connection: close',
  '',
  UNKNOWN_METHOD,
].join('\r\n');
/** RFC 9112, section 3. Anything else, such as TLS on a plain port, is a bad request. */
const REQUEST_LINE = /^[\w!#$%&'*+.^`|~-]+ \S+ HTTP\/1\.\d\r?\n/;

function refuse(socket: Duplex): void {
  socket.on('error', () => undefined);
  if (socket.writable) socket.write(NOT_IMPLEMENTED);
  socket.destroy();
}

/** Sends a 501 for the methods that Node emits no request for: CONNECT, and any that its parser does not know. */
export function refuseOddMethods(server: Server): void {
  server.on('connect', (_request, socket) => refuse(socket));
  server.prependListener(
    'clientError',
    ({ code, rawPacket }: Error & { code?: string; rawPacket?: Buffer }, socket) => {
      if (code === 'HPE_INVALID_METHOD' && REQUEST_LINE.test(rawPacket?.toString('latin1') ?? '')) refuse(socket);
    },
  );
}
