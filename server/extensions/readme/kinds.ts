import type { Path } from '../../index.js';

export type Kind = 'markdown' | 'rst' | 'plain';

const README = /(^|\/)readme(\.[^/]*)?$/i;
const MARKDOWN = /\.(md|markdown|mdown|mkd|mkdn)$/i;
const RST = /\.(rst|rest)$/i;

export const isReadme = (path: Path): boolean => README.test(path);

export function kindOf(path: Path): Kind {
  if (MARKDOWN.test(path)) return 'markdown';
  return RST.test(path) ? 'rst' : 'plain';
}

/** On its own page. */
export const isRendered = (path: Path): boolean => kindOf(path) !== 'plain';
