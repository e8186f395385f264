import { STATUS_CODES } from 'node:http';
import { posix } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { HgwebError } from '../base/errors.js';
import { toBytes } from '../base/text/bytes.js';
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

const SPOILED = '\ufffd';

/** IIS repeats the script's name at the start. */
function pathInfoOf({ PATH_INFO = '', SCRIPT_NAME = '', SERVER_SOFTWARE = '' }: NodeJS.ProcessEnv): string {
  const script = SCRIPT_NAME.replace(/\/$/, '');
  const isRepeated =
    SERVER_SOFTWARE.startsWith('Microsoft-IIS') && `${PATH_INFO}/`.toLowerCase().startsWith(`${script.toLowerCase()}/`);
  return isRepeated ? PATH_INFO.slice(script.length) : PATH_INFO;
}

/**
 * Node decodes the environment as UTF-8, which corrupts other bytes. REQUEST_URI still has them, but the web server has
 * normalized and perhaps rewritten PATH_INFO, and applied its rules to that. So only the corrupted segments are taken
 * from REQUEST_URI.
 */
function pathOf(env: NodeJS.ProcessEnv): string {
  const path = pathInfoOf(env);
  if (!path.includes(SPOILED)) return encodePath(path);
  const asked = posix.normalize(decodeUrl(cut(env.REQUEST_URI ?? '', '?')[0])).split('/');
  const restored = (name: string): string => {
    const at = name.includes(SPOILED) ? asked.findLastIndex((given) => toBytes(given).toString() === name) : -1;
    return at < 0 ? name : asked.splice(at)[0];
  };
  return encodePath(path.split('/').reverse().map(restored).reverse().join('/'));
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
