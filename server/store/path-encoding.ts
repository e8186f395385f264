import { createHash } from 'node:crypto';

/*
 * How a store names the file for `data/PATH.i`, so that any file system can hold it. All strings
 * here hold one byte a character.
 *
 *   plain      folders ending in .i, .d or .hg gain ".hg"
 *   store      and "A" is "_a", "_" is "__", unsafe bytes are "~xx"
 *   fncache    and Windows' device names and a final dot or space are masked; long names are hashed
 *   dotencode  and so is a leading dot or space
 */
export type PathEncoding = 'plain' | 'store' | 'fncache' | 'dotencode';

const LONGEST_NAME = 120;
const HASHED_FOLDER_LENGTH = 8;
const HASHED_FOLDERS_LENGTH = 68;

const mask = (byte: string): string => `~${byte.charCodeAt(0).toString(16).padStart(2, '0')}`;
const maskUnsafe = (name: string): string => name.replace(/[^ -}]|[\\:*?"<>|]/g, mask);

export function encodeFolders(name: string): string {
  return name.replace(/\.(hg|i|d)\//g, '.$1.hg/');
}

export function decodeFolders(name: string): string {
  return name.replace(/\.(hg|i|d)\.hg\//g, '.$1/');
}

/** The name of the data file that goes with an index. A hashed name on disk does not follow this. */
export const dataNameOf = (index: string): string => `${index.slice(0, -1)}d`;

/** The reverse of the `store` encoding, for stores that keep no list of their files. */
export function decodeStoreName(name: string): string {
  return name.replace(/_(.)|~(..)/g, (_, letter?: string, hex?: string) =>
    letter ? letter.toUpperCase() : String.fromCharCode(parseInt(hex ?? '', 16)),
  );
}

const MAY_BE_RESERVED = /(?:^|\/)(?:[. ]|aux|con|prn|nul|com|lpt)|[. ](?:\/|$)/;

function maskReserved(part: string, dots: boolean): string {
  const start = dots && /^[. ]/.test(part) ? mask(part) + part.slice(1) : part;
  return start
    .replace(
      /^(?:aux|con|prn|nul|com[1-9]|lpt[1-9])(?=\.|$)/,
      (device) => device.slice(0, 2) + mask(device[2]) + device.slice(3),
    )
    .replace(/[. ]$/, mask);
}

/** `dh/` + shortened folders + as much of the file's name as fits + SHA-1 + extension. */
function hashedName(name: string, dots: boolean): string {
  const parts = maskUnsafe(name.slice(name.indexOf('/') + 1))
    .toLowerCase()
    .split('/')
    .map((part) => maskReserved(part, dots));
  const file = parts.pop() ?? '';
  let folders = '';
  for (const part of parts) {
    const short = part.slice(0, HASHED_FOLDER_LENGTH).replace(/[. ]$/, '_');
    if (folders.length + short.length > HASHED_FOLDERS_LENGTH) break;
    folders += `${short}/`;
  }
  const extension = /^\.*[^.].*(\.[^.]*)$/.exec(file)?.[1] ?? '';
  const head = `dh/${folders}`;
  const tail = createHash('sha1').update(name, 'latin1').digest('hex') + extension;
  return head + file.slice(0, Math.max(0, LONGEST_NAME - head.length - tail.length)) + tail;
}

export function encodeStoreName(name: string, encoding: PathEncoding): string {
  const plain = encodeFolders(name);
  if (encoding === 'plain') return plain;
  const cased = maskUnsafe(plain).replace(/[A-Z_]/g, (letter) => `_${letter.toLowerCase()}`);
  if (encoding === 'store') return cased;
  const dots = encoding === 'dotencode';
  const parts = MAY_BE_RESERVED.test(cased) ? cased.split('/') : undefined;
  const masked = parts?.map((part) => maskReserved(part, dots)).join('/') ?? cased;
  return masked.length > LONGEST_NAME ? hashedName(plain, dots) : masked;
}
