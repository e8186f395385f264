import { once } from 'node:events';
import { open } from 'node:fs/promises';
import { pipeline, type Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import iconv from 'iconv-lite';
import { wideEncoding } from '../base/text/charset.js';
import { isWide } from '../config/decode.js';
import { READ_METHODS } from '../http/message.js';
import { mayWrite, type Question } from './question.js';

/*
 * hgweb's, the common and the combined format all have `[DATE] "METHOD TARGET PROTOCOL" STATUS`.
 * hgweb adds the wire protocol's headers at the end, as " name:value".
 */
const REQUEST = /\] +"([A-Z]+) ((?:\/|https?:\/\/)(?:[^\s"\\]|\\.)*)(?: HTTP\/[\d.]+)?"\s+(?:\d{3}|-)/;
const WIRE_HEADER = / (x-hg(?:arg|proto)-\d+):([ -~]*?)(?= x-hg\w+-\w+:|\s*$)/g;
const GZIP_MAGIC = '1f8b';
/** What has no line end for this long is no log, and is not held. */
const LONGEST_LINE = 1 << 20;

export interface LogCounts {
  unreadable: number;
  /** Requests that are not reads. */
  writes: number;
}

async function openLog(file: string): Promise<Readable> {
  const handle = await open(file);
  const raw = handle.createReadStream();
  await once(raw, 'readable');
  const start = raw.read() as Buffer | null;
  if (start) raw.unshift(start);
  return start?.toString('hex', 0, 2) === GZIP_MAGIC ? pipeline(raw, createGunzip(), () => undefined) : raw;
}

/** The lines, with one byte a character. A log that was saved again on Windows may be UTF-16. */
async function* linesIn(file: string): AsyncGenerator<string> {
  let decode: ((bytes: Buffer) => string) | undefined;
  let rest = '';
  for await (const chunk of (await openLog(file)) as AsyncIterable<Buffer>) {
    if (!decode) {
      const decoder = isWide(chunk) && iconv.getDecoder(wideEncoding(chunk));
      decode = (bytes) => (decoder ? Buffer.from(decoder.write(bytes)) : bytes).toString('latin1');
    }
    const lines = (rest + decode(chunk)).split(/[\r\n]/);
    rest = (lines.pop() ?? '').slice(0, LONGEST_LINE);
    yield* lines;
  }
  yield rest;
}

/** The path of a logged target, never its host, with the log's own escapes undone. */
function pathOf(target: string): string {
  return target
    .replace(/^https?:\/\/[^/?]*\/?/, '/')
    .replace(/\\(?:x([0-9a-f]{2})|(.))/gi, (_, hex?: string, plain?: string) => plain ?? `%${hex}`)
    .replace(/[^!-~]|["\\#]/g, (byte) => `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** The reads in an access log. `prefixes` are the old server's own paths, one of which the logged ones may start with. */
export async function* questionsInLog(
  file: string,
  prefixes: readonly string[],
  counts: LogCounts,
): AsyncGenerator<Question> {
  for await (const line of linesIn(file)) {
    const found = REQUEST.exec(line);
    if (!found) {
      if (/\w/.test(line)) counts.unreadable++;
      continue;
    }
    const [matched, method, target] = found;
    const whole = pathOf(target);
    const prefix = prefixes.find(
      (start) => start && whole.startsWith(start) && /^($|[/?])/.test(whole.slice(start.length)),
    );
    const below = whole.slice(prefix?.length);
    const after = line.slice(found.index + matched.length);
    const headers = Object.fromEntries(Array.from(after.matchAll(WIRE_HEADER), ([, name, value]) => [name, value]));
    const question = { method: method as 'GET', path: below.replace(/^\/?/, '/'), headers };
    if (READ_METHODS.includes(method) && !mayWrite(question)) yield question;
    else counts.writes++;
  }
}
