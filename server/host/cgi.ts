import { STATUS_CODES } from 'node:http';
import type { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { HgwebError } from '../base/errors.js';
import { cut } from '../base/text/text.js';
import type { Config } from '../config/config.js';
import { isStream, type Request, type Response } from '../http/message.js';
import { decodeUrl, encodePath } from '../http/url.js';

/** A web server need not close our input after the body, so we stop at its length. */
async function* bodyOf(input: Readable, length: number, limit: number): AsyncGenerator<Buffer> {
  if (length > limit) throw new HgwebError('body-too-large', "the request's body is larger than web.max-body-size");
  let left = length;
  for await (const chunk of left > 0 ? (input as AsyncIterable<Buffer>) : []) {
    yield chunk.subarray(0, left);
    left -= chunk.length;
    if (left <= 0) return;
  }
}

/** Node reads the environment as UTF-8, which spoils other bytes; REQUEST_URI still has them. */
function pathOf(env: NodeJS.ProcessEnv): string {
  const { PATH_INFO = '', REQUEST_URI = '' } = env;
  if (!PATH_INFO.includes('\ufffd')) return encodePath(PATH_INFO);
  const parts = decodeUrl(cut(REQUEST_URI, '?')[0]).split('/');
  return encodePath(`/${parts.slice(1 - PATH_INFO.split('/').length).join('/')}`);
}

/** The request that a CGI environment describes (RFC 3875). */
export function cgiRequest(env: NodeJS.ProcessEnv, input: Readable, config: Config): Request {
  const headers: Record<string, string | undefined> = {
    'content-type': env.CONTENT_TYPE,
    'content-length': env.CONTENT_LENGTH || undefined,
  };
  for (const [name, value] of Object.entries(env))
    if (name.startsWith('HTTP_')) headers[name.slice('HTTP_'.length).toLowerCase().replaceAll('_', '-')] = value;
  const secure = /^(on|1|yes)$/i.test(env.HTTPS ?? '') || env.REQUEST_SCHEME === 'https';
  const port = !env.SERVER_PORT || env.SERVER_PORT === (secure ? '443' : '80') ? '' : `:${env.SERVER_PORT}`;
  return {
    method: env.REQUEST_METHOD ?? 'GET',
    origin: `${secure ? 'https' : 'http'}://${headers.host ?? (env.SERVER_NAME ?? 'localhost') + port}`,
    prefix: encodePath((env.SCRIPT_NAME ?? '').replace(/\/$/, '')),
    path: pathOf(env),
    query: env.QUERY_STRING ?? '',
    headers,
    remoteAddress: env.REMOTE_ADDR ?? '',
    secure,
    user: env.REMOTE_USER || undefined,
    body: bodyOf(input, Number(env.CONTENT_LENGTH) || 0, config.get('web.max-body-size')),
  };
}

export async function writeCgiResponse({ status, reason, headers, body }: Response, output: Writable): Promise<void> {
  const length: Record<string, string> =
    isStream(body) || status === 304 ? {} : { 'content-length': `${Buffer.byteLength(body)}` };
  const fields = Object.entries<string>({
    Status: `${status} ${reason ?? STATUS_CODES[status] ?? ''}`,
    ...length,
    ...headers,
  });
  const capitalised = (name: string): string => name.replace(/\b[a-z]/g, (letter) => letter.toUpperCase());
  output.write(
    `${fields.map(([name, value]) => `${capitalised(name)}: ${value.replace(/[^ -~]/g, '?')}\r\n`).join('')}\r\n`,
  );
  await pipeline(isStream(body) ? body : [body], output);
}
