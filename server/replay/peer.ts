import { createHash } from 'node:crypto';
import { Pool } from 'undici';
import { explain, systemCode } from '../base/errors.js';
import { version } from '../base/package.js';
import { EMPTY, fromBytes } from '../base/text/bytes.js';
import { cut, escapeRegExp } from '../base/text/text.js';
import { decodeUrl } from '../http/url.js';
import type { Question } from './question.js';

/** What a server said, without more of the body than a comparison needs. */
export interface PeerAnswer {
  /** 0 if there was none. */
  readonly status: number;
  /** The media type, without its parameters. */
  readonly type: string;
  readonly digest: string;
  /** The body, unless it is a download or very large. */
  readonly text?: string;
  /** Why it did not come, or was cut short. */
  readonly fault?: string;
}

const LARGEST_KEPT = 64 << 20;
const TIMEOUT_MS = 120_000;
const KEPT_TYPES = /json|xml|^text\/plain|mercurial|hg-error/;
/** Each server builds these its own way, and they are too costly to read for nothing. */
const BUNDLE = /[?&]cmd=(getbundle|changegroup|changegroupsubset|stream_out|get_cached_bundle_inline)\b/;

/** `hg serve` ends a download with these words if it fails half-way. */
const BROKEN_OFF = 'Internal Server Error';

/** The raw style of an index: a path on each line. */
export const isIndexText = (text: string): boolean => /^\n(\/.*\/\n)*\n$/.test(text);

/** One of the two servers. Its connections lead to its own address alone, and it follows no redirect. */
export class Peer {
  /** Its path, with no final slash. */
  readonly prefix: string;
  /** The path that its links start with. With `web.baseurl`, that is not where it is asked. */
  publicPrefix: string;
  readonly origin: string;
  private readonly pool: Pool;
  private readonly headers: Record<string, string>;

  constructor(url: URL, connections: number, headers: Record<string, string>) {
    this.prefix = url.pathname.replace(/\/+$/, '');
    this.publicPrefix = this.prefix;
    this.origin = url.origin;
    this.pool = new Pool(url.origin, { connections, headersTimeout: TIMEOUT_MS, bodyTimeout: TIMEOUT_MS });
    const login = url.username ? basicLogin(decodeUrl(`${url.username}:${url.password}`)) : {};
    this.headers = { 'user-agent': `hgweb-replay/${version}`, ...headers, ...login };
  }

  async ask({ method, path, headers }: Question): Promise<PeerAnswer> {
    let head = { status: 0, type: '' };
    try {
      const reply = await this.pool.request({
        method,
        path: this.prefix + path,
        headers: { ...headers, ...this.headers },
      });
      head = {
        status: reply.statusCode,
        type: cut(String(reply.headers['content-type'] ?? ''), ';')[0]
          .trim()
          .toLowerCase(),
      };
      if (BUNDLE.test(path) && head.type.includes('mercurial')) {
        reply.body.on('error', () => undefined).destroy();
        // The two media types of the protocol differ only in how they are compressed.
        return { ...head, type: 'application/mercurial', digest: '' };
      }
      const hash = createHash('sha256');
      const isCompared = KEPT_TYPES.test(head.type) && !reply.headers['content-disposition'];
      let kept: Buffer[] | undefined = isCompared || head.status >= 400 ? [] : undefined;
      let size = 0;
      let tail = EMPTY;
      for await (const chunk of reply.body as AsyncIterable<Buffer>) {
        hash.update(chunk);
        size += chunk.length;
        tail = Buffer.concat([tail, chunk.subarray(-BROKEN_OFF.length)]).subarray(-BROKEN_OFF.length);
        if (size > LARGEST_KEPT) kept = undefined;
        kept?.push(chunk);
      }
      return {
        ...head,
        digest: hash.digest('hex'),
        fault: path.includes('archive') && tail.toString() === BROKEN_OFF ? 'the archive breaks off' : undefined,
        text: kept && this.withoutOwnAddress(fromBytes(Buffer.concat(kept)), head.type),
      };
    } catch (error) {
      return { ...head, digest: '', fault: explain(error) || (systemCode(error) ?? 'no answer') };
    }
  }

  /** Links name the server itself, by whatever host it believes that it has. */
  private withoutOwnAddress(text: string, type: string): string {
    const { publicPrefix } = this;
    if (type === 'text/plain') return isIndexText(text) ? text.replaceAll(`\n${publicPrefix}/`, '\n/') : text;
    const link = new RegExp(`(<id>|<link>|"url": ?")(?:https?://[^/<"]+)?${escapeRegExp(publicPrefix)}/`, 'g');
    return text.replace(link, '$1/');
  }

  get(path: string): Promise<PeerAnswer> {
    return this.ask({ method: 'GET', path });
  }

  /** Empty unless the answer is a 200 with JSON. */
  async json<T>(path: string): Promise<Partial<T>> {
    const { status, text } = await this.get(path);
    return (status === 200 && parsedJson(text)) || {};
  }

  close(): Promise<void> {
    return this.pool.destroy();
  }
}

export function basicLogin(credentials: string): Record<string, string> {
  return { authorization: `Basic ${Buffer.from(credentials).toString('base64')}` };
}

export function parsedJson(text: string | undefined): unknown {
  try {
    return JSON.parse(text ?? '');
  } catch {
    return undefined;
  }
}
