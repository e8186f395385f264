import { HgwebError, type TreeFile, type Web } from '../../index.js';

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

/** The text of a file that is fit to show; undefined if it is a link, large, binary, censored or missing. */
export function textOf(file: TreeFile, web: Web): string | undefined {
  return ifReadable(() =>
    file.flags === 'l' || isTooLarge(file, web) ? undefined : web.decodeText(file.open().read()),
  );
}
