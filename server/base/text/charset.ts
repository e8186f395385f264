import { isUtf8 } from 'node:buffer';
import type Iconv from 'iconv-lite';
import { lazyLibrary } from '../work/libraries.js';
import { hasEscapedBytes, isBinary, toBytes } from './bytes.js';

/** Loaded lazily, as most sites use only UTF-8. The library loads its tables on first use, so that is forced here. */
const iconv = lazyLibrary<typeof Iconv>('iconv-lite', (library) => library.encodingExists('utf8'));

function namesUtf8(name: string): boolean {
  return /^(utf[-_]?8|(us-)?ascii)$/i.test(name);
}

export function isKnownEncoding(name: string): boolean {
  return namesUtf8(name) || name === 'ISO-8859-1' || iconv(0).encodingExists(name);
}

/** A byte-order mark stays in the text. */
export function decodeAs(bytes: Buffer, encoding: string): string {
  return iconv(bytes.length).decode(bytes, encoding, { stripBOM: false });
}

/**
 * The encoding of text that has NULs, as Windows' tools write it. Given this name, the library finds the byte order,
 * with or without a byte-order mark.
 */
export const wideEncoding = (bytes: Buffer): string => (bytes.includes('\0\0\0') ? 'utf-32' : 'utf-16');

/** The byte-order marks of UTF-16 and UTF-32. */
const startsWide = (bytes: Buffer): boolean => /^(fffe|feff|0000feff)/.test(bytes.toString('hex', 0, 4));

/** How one repository's bytes become readable text: `web.encoding` and `ui.fallbackencoding`. */
export class Charset {
  private readonly local: string | undefined;

  constructor(
    readonly name: string,
    private readonly fallback: string,
  ) {
    this.local = namesUtf8(name) ? undefined : name;
  }

  /** A user, description or name: UTF-8, unless it predates Mercurial's rule that it must be. */
  metadata(bytes: Buffer, start = 0, end = bytes.length): string {
    return this.decode(bytes, start, end, this.fallback);
  }

  /** A file's content or name, for which Mercurial records no encoding. */
  content(bytes: Buffer): string {
    return this.decode(bytes, 0, bytes.length, this.local ?? this.fallback);
  }

  /** As `content`, but also for UTF-16, which Mercurial takes for binary. Undefined if the file really is binary. */
  text(bytes: Buffer): string | undefined {
    if (startsWide(bytes)) return /^\ufeff([^\0]*)$/.exec(decodeAs(bytes, wideEncoding(bytes)))?.[1];
    return isBinary(bytes) ? undefined : this.content(bytes).replace(/^\ufeff/, '');
  }

  /** The bytes that our pages split into lines: UTF-8 for a text in UTF-16, and otherwise the same buffer. */
  narrowed(bytes: Buffer): Buffer {
    const text = startsWide(bytes) ? this.text(bytes) : undefined;
    return text === undefined ? bytes : Buffer.from(text);
  }

  /** The readable form of a string that stands for bytes, such as a `Path`. */
  readable(text: string): string {
    return hasEscapedBytes(text) ? this.content(toBytes(text)) : text;
  }

  /** Metadata as the raw style sends it. */
  encode(text: string): Buffer {
    return this.local ? iconv(text.length).encode(text, this.local) : toBytes(text);
  }

  private decode(bytes: Buffer, start: number, end: number, legacy: string): string {
    const text = bytes.toString('utf8', start, end);
    if (!text.includes('\ufffd')) return text;
    const part = bytes.subarray(start, end);
    return isUtf8(part) ? text : decodeAs(part, legacy);
  }
}
