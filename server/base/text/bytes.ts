import { isUtf8 } from 'node:buffer';
import { expectWork, REPLACING_WORK, spend } from '../work/interrupt.js';

/** A changeset's or a file revision's identity: 40 hexadecimal digits. */
export type Node = string & { readonly kind?: 'node' };
/** A position in a revlog; -1 is the null revision. */
export type Rev = number & { readonly kind?: 'rev' };
/**
 * A path in a repository. It stands for bytes: valid UTF-8 is itself, and any other byte is the
 * lone surrogate U+DC00 + byte, as in hgweb's JSON. See `toBytes` and `fromBytes`.
 */
export type Path = string & { readonly kind?: 'path' };

export const NULL_REV: Rev = -1;
export const NULL_NODE: Node = '0'.repeat(40);
export const NODE_BYTES = 20;
export const NEWLINE = 0x0a;
export const CARRIAGE_RETURN = 0x0d;
export const EMPTY: Buffer = Buffer.alloc(0);

const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;
const LONGEST_UTF8 = 4;
/** Units of work for each character of a text that is not UTF-8, and so is converted piece by piece. */
const ESCAPING_WORK = 64;
const COMPARING_WORK = 64;

/** The length of the UTF-8 sequence that starts with this byte. */
function sequenceLength(lead: number): number {
  if (lead < 0x80) return 1;
  if (lead < 0xe0) return 2;
  return lead < 0xf0 ? 3 : LONGEST_UTF8;
}

/** Decodes bytes losslessly: `toBytes` restores them. */
export function fromBytes(bytes: Buffer, start = 0, end = bytes.length): string {
  const text = bytes.toString('utf8', start, end);
  if (!text.includes('\ufffd') || isUtf8(bytes.subarray(start, end))) return text;
  let result = '';
  for (let at = start; at < end;) {
    spend(ESCAPING_WORK);
    const lead = bytes[at];
    const size = sequenceLength(lead);
    const valid = size === 1 || (at + size <= end && isUtf8(bytes.subarray(at, at + size)));
    result += valid ? bytes.toString('utf8', at, at + size) : String.fromCharCode(ESCAPE_BASE + lead);
    at += valid ? size : 1;
  }
  return result;
}

export function hasEscapedBytes(text: string): boolean {
  return ESCAPED_BYTE.test(text);
}

/** The bytes that a `Path`, or any string from `fromBytes`, stands for. */
export function toBytes(text: string): Buffer {
  if (!hasEscapedBytes(text)) return Buffer.from(text);
  expectWork(text.length * REPLACING_WORK);
  const parts = text.split(ESCAPED_BYTE);
  expectWork(parts.length * ESCAPING_WORK);
  return Buffer.concat(
    parts.map((part, i) => (i % 2 ? Buffer.of(part.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(part))),
  );
}

/** Orders strings by their bytes, as Mercurial orders paths and names. */
export function compareBytes(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  spend(COMPARING_WORK + shared);
  for (let i = 0; i < shared; i++) {
    const x = a.charCodeAt(i);
    const y = b.charCodeAt(i);
    if (x !== y) return x < 0x80 || y < 0x80 ? x - y : Buffer.compare(toBytes(a), toBytes(b));
  }
  return a.length - b.length;
}

/** Mercurial's test for binary content. */
export function isBinary(content: Buffer): boolean {
  return content.includes(0);
}

export function shortNode(node: Node): string {
  return node.slice(0, 12);
}

export function isFullNode(text: string): boolean {
  return /^[0-9a-f]{40}$/.test(text);
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** The bytes of some text, as a string with one byte a character. */
export function asByteString(text: string): string {
  return /[\u0080-\uffff]/.test(text) ? toBytes(text).toString('latin1') : text;
}
