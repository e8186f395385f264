import { isUtf8 } from 'node:buffer';
import { decodeAs, isKnownEncoding } from '../base/text/charset.js';

const MARKS: [hex: string, encoding: string][] = [
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];
const DOS_END_OF_FILE = '\x1a';

/** UTF-16 or UTF-32, if a file's first bytes show one. */
export function wideEncoding(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 4);
  const marked = MARKS.find(([mark]) => start.startsWith(mark));
  if (marked) return marked[1];
  // With no mark, the first character gives UTF-16 away: a configuration file starts with ASCII.
  if (bytes.length > 1 && bytes[1] === 0) return 'utf-16le';
  return bytes[0] === 0 ? 'utf-16be' : undefined;
}

/** The text of a file that a person saved, and the code page if we had to assume one. `around` is the site's. */
export function decodeSavedText(bytes: Buffer, around?: string): { text: string; assumed?: string } {
  const tidy = (text: string): string => text.replace(/^\ufeff+/gm, '').split(DOS_END_OF_FILE, 1)[0];
  const wide = wideEncoding(bytes);
  if (wide) return { text: tidy(decodeAs(bytes, wide)) };
  if (isUtf8(bytes)) return { text: tidy(bytes.toString()) };
  const declared = /^encoding\s*=\s*(\S+)/m.exec(bytes.toString('latin1'))?.[1] ?? around;
  if (declared && !/utf|ascii/i.test(declared) && isKnownEncoding(declared)) {
    return { text: tidy(decodeAs(bytes, declared)) };
  }
  return { text: tidy(decodeAs(bytes, 'windows-1252')), assumed: 'windows-1252' };
}
