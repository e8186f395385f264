import { isUtf8 } from 'node:buffer';
import { decodeAs, isKnownEncoding, wideEncoding } from '../base/text/charset.js';

const DOS_END_OF_FILE = '\x1a';
/** Within so many bytes, any of these files has an ASCII character, which in UTF-16 has a NUL. */
const START_BYTES = 64;

export const isWide = (bytes: Buffer): boolean => bytes.subarray(0, START_BYTES).includes(0);

/** The text of a file that a person saved, and the code page if we had to assume one. `around` is the site's. */
export function decodeSavedText(bytes: Buffer, around?: string): { text: string; assumed?: string } {
  const tidy = (text: string): string => text.replace(/^\ufeff+/gm, '').split(DOS_END_OF_FILE, 1)[0];
  if (isWide(bytes)) return { text: tidy(decodeAs(bytes, wideEncoding(bytes))) };
  if (isUtf8(bytes)) return { text: tidy(bytes.toString()) };
  const declared = /^encoding\s*=\s*(\S+)/m.exec(bytes.toString('latin1'))?.[1] ?? around;
  if (declared && !/utf|ascii/i.test(declared) && isKnownEncoding(declared)) {
    return { text: tidy(decodeAs(bytes, declared)) };
  }
  return { text: tidy(decodeAs(bytes, 'windows-1252')), assumed: 'windows-1252' };
}
