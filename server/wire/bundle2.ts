import { batched } from '../base/streams/chunks.js';
import { cut } from '../base/text/text.js';
import { decodeUrl, encodePath } from '../http/url.js';

/*
 * "HG20", stream parameters (a 32-bit length; we send none), parts, and a zero. Each part:
 *
 *   32-bit length of its header
 *   its type (a length byte and the name; upper case makes it mandatory), a 32-bit id,
 *   the counts of mandatory and advisory parameters, a pair of length bytes for each, and their text
 *   its payload, as chunks with 32-bit lengths, and a zero
 */
export interface Part {
  readonly type: string;
  readonly mandatory?: Record<string, string>;
  readonly advisory?: Record<string, string>;
  readonly payload?: Iterable<Uint8Array>;
  /** Instead of `payload`: chunks that have their lengths already. */
  readonly framed?: Iterable<Buffer>;
}

export const MAGIC = 'HG20';
const LONGEST_VALUE = 255;
const PART_ID_BYTES = 4;

export function uint32(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

/** Seven bits a byte, least first; the top bit says that more follow. The result has one byte a character. */
export function varint(value: number): string {
  if (value < 0x80) return String.fromCharCode(value);
  return String.fromCharCode((value % 0x80) | 0x80) + varint(Math.floor(value / 0x80));
}

export function partHeader({ type, mandatory = {}, advisory = {} }: Part, id: number): Buffer {
  const [must, may] = [Object.entries(mandatory), Object.entries(advisory)];
  const texts = [...must, ...may].flat().map((text) => Buffer.from(text).subarray(0, LONGEST_VALUE));
  const header = Buffer.concat([
    Buffer.of(type.length),
    Buffer.from(type),
    uint32(id),
    Buffer.of(must.length, may.length, ...texts.map((text) => text.length)),
    ...texts,
  ]);
  return Buffer.concat([uint32(header.length), header]);
}

/** Some of a part's payload, as chunks with their lengths. */
export function* payloadChunks(payload: Iterable<Uint8Array>): Generator<Buffer> {
  for (const chunk of batched(payload)) yield* [uint32(chunk.length), chunk];
}

export const PART_END = uint32(0);
export const BUNDLE_START = Buffer.concat([Buffer.from(MAGIC), uint32(0)]);

export function* encodePart(part: Part, id: number): Generator<Buffer> {
  yield partHeader(part, id);
  yield* payloadChunks(part.payload ?? []);
  yield* part.framed ?? [];
  yield PART_END;
}

/** The parts, and the end of their bundle. */
export function* encodeParts(parts: readonly Part[], firstId = 0): Generator<Buffer> {
  for (const [i, part] of parts.entries()) yield* encodePart(part, firstId + i);
  yield uint32(0);
}

export function* bundle2(parts: readonly Part[]): Generator<Buffer> {
  yield BUNDLE_START;
  yield* encodeParts(parts);
}

/** The type and the parameters of each part of an uncompressed bundle. It ends early if the bundle is cut short. */
export function* partHeaders(bundle: Buffer): Generator<{ type: string; params: Map<string, string> }> {
  let at = MAGIC.length;
  const take = (length: number): Buffer => bundle.subarray(at, (at += length));
  /** The next run of bytes that follows its 32-bit length. */
  const sized = (): Buffer => take(at + 4 <= bundle.length ? take(4).readUInt32BE() : 0);

  sized(); // The stream's parameters.
  for (let header = sized(); header.length > 0; header = sized()) {
    const typeEnd = 1 + header[0];
    const countsAt = typeEnd + PART_ID_BYTES;
    let textAt = countsAt + 2 + 2 * (header[countsAt] + header[countsAt + 1]);
    const texts = Array.from(header.subarray(countsAt + 2, textAt), (length) =>
      header.toString('utf8', textAt, (textAt += length)),
    );
    const params = new Map(texts.flatMap((name, i) => (i % 2 === 0 ? [[name, texts[i + 1]]] : [])));
    yield { type: header.toString('latin1', 1, typeEnd).toLowerCase(), params };
    while (sized().length > 0); // The payload.
  }
}

export type Capabilities = ReadonlyMap<string, readonly string[]>;

/** Lines of "name=value,value", percent-encoded as a whole. */
export function encodeCapabilities(capabilities: Capabilities): string {
  return encodePath(
    Array.from(capabilities, ([name, values]) => (values.length > 0 ? `${name}=${values.join(',')}` : name)).join('\n'),
  );
}

export function decodeCapabilities(blob: string): Capabilities {
  const lines = decodeUrl(blob).split('\n').filter(Boolean);
  return new Map(
    lines
      .map((line) => cut(line, '='))
      .map(([name, values]) => [decodeUrl(name), values ? values.split(',').map(decodeUrl) : []]),
  );
}
