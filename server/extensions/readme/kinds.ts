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

/** On its own page. Other reStructuredText than a README is mostly written for Sphinx, and reads better as it is. */
export function isRendered(path: Path): boolean {
  const kind = kindOf(path);
  return kind === 'markdown' || (kind === 'rst' && isReadme(path));
}
