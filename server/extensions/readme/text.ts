import { HgwebError, isBinary, type TreeFile, type Web } from '../../index.js';

/** Windows' tools write UTF-16, which Mercurial takes for binary. It starts with one of these. */
const BYTE_ORDER_MARKS = new Map([
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
]);
const MARK_LENGTH = 2;

/** Undefined if the content is censored or missing. */
export function ifReadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof HgwebError && error.status < 500) return undefined;
    throw error;
  }
}

export const isTooLarge = (file: TreeFile, web: Web): boolean => file.size() > web.setting<'size'>('readme.max-size');

function decoded(bytes: Buffer, web: Web): string | undefined {
  if (!isBinary(bytes)) return web.decode(bytes).replace(/^\ufeff/, '');
  const encoding = BYTE_ORDER_MARKS.get(bytes.toString('hex', 0, MARK_LENGTH));
  const text = encoding && new TextDecoder(encoding).decode(bytes);
  return text?.includes('\0') ? undefined : text;
}

/** The text of a file that is fit to show; undefined if it is a link, large, binary, censored or missing. */
export function textOf(file: TreeFile, web: Web): string | undefined {
  return ifReadable(() => (file.flags === 'l' || isTooLarge(file, web) ? undefined : decoded(file.open().read(), web)));
}
