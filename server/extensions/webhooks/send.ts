import { createHmac, randomUUID } from 'node:crypto';
import { unescape } from 'node:querystring';
import { version, type PushEvent } from '../../index.js';
import type { Hook } from './hooks.js';

/* One attempt at a delivery, in the form that https://www.standardwebhooks.com specifies. */

/** Every attempt has the same id and body. */
export interface WebhookMessage {
  readonly id: string;
  readonly body: string;
}

export interface AttemptResult {
  readonly isDelivered: boolean;
  /** The response's status, or why there was none. */
  readonly summary: string;
  readonly status?: number;
  /** From the `Retry-After` header. */
  readonly retryAfterSeconds?: number;
}

export function messageOf(type: 'push' | 'test', data: PushEvent): WebhookMessage {
  return { id: `msg_${randomUUID()}`, body: JSON.stringify({ type, timestamp: new Date().toISOString(), data }) };
}

function headersOf({ url, keys }: Hook, { id, body }: WebhookMessage): Record<string, string | undefined> {
  const timestamp = `${Math.floor(Date.now() / 1000)}`;
  const sign = (key: Buffer): string => createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64');
  const login = Buffer.from(unescape(`${url.username}:${url.password}`)).toString('base64');
  return {
    'content-type': 'application/json',
    'user-agent': `hgweb-ts/${version}`,
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': keys.map((key) => `v1,${sign(key)}`).join(' '),
    authorization: url.username || url.password ? `Basic ${login}` : undefined,
  };
}

/** Never throws. It has a connection of its own, which follows no redirect, and it reads only the response's head. */
export async function send(hook: Hook, message: WebhookMessage, signal?: AbortSignal): Promise<AttemptResult> {
  const { url, timeoutSeconds } = hook;
  // Every thread loads the extension, and only the main thread sends.
  const { Client } = await import('undici');
  const client = new Client(url.origin, { connectTimeout: 0, headersTimeout: 0 });
  const close = (why: string): void => void client.destroy(new Error(why));
  const abort = (): void => close('it was cancelled');
  const timer = setTimeout(close, timeoutSeconds * 1000, `no answer in ${timeoutSeconds} s`);
  signal?.addEventListener('abort', abort);
  try {
    signal?.throwIfAborted();
    const request = {
      method: 'POST',
      path: url.pathname + url.search,
      headers: headersOf(hook, message),
      body: message.body,
    };
    const { statusCode: status, headers, body } = await client.request(request);
    body.on('error', () => undefined).destroy();
    const retryAfterSeconds = Number(headers['retry-after']) || undefined;
    const note = status >= 300 && status < 400 ? ', and redirects are not followed' : '';
    return {
      isDelivered: status >= 200 && status < 300,
      summary: `status ${status}${note}`,
      status,
      retryAfterSeconds,
    };
  } catch (error) {
    // If a name has several addresses and all fail, Node's error has only a code.
    const { message: why, code } = error as NodeJS.ErrnoException;
    return { isDelivered: false, summary: why || `${code}` };
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
    close('it is over');
  }
}
