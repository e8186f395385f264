import type { Path, Tree, Web } from '../../index.js';
import { anchorElsewhere } from './anchors.js';
import { isRendered } from './kinds.js';
import { realPath } from './symlinks.js';
import { ifReadable } from './text.js';

/** The revision into which a document's links lead. */
export interface LinkedRevision {
  readonly symbol: string;
  readonly tree: () => Tree;
}

/** An address in the repository, which each request completes with its own revision. */
export interface Inner {
  readonly path: Path;
  readonly anchor: string;
  readonly isImage: boolean;
}

const LINES = /^l(\d+)(?:-l?(\d+))?$/i;

export const isAbsolute = (url: string): boolean => /^([a-z][a-z0-9+.-]*:|[/\\]{2})/i.test(url);

export function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** The fragment of a URL as our pages have it: lines of a file, or an anchor of a document. */
export function anchorOf(url: string): string {
  const fragment = /#(.+)/s.exec(url)?.[1];
  if (fragment === undefined) return '';
  const [, first, last] = LINES.exec(fragment) ?? [];
  if (first) return `#l${first}${last ? `-l${last}` : ''}`;
  return `#${anchorElsewhere(decoded(fragment)).replaceAll('%', '%25')}`;
}

/** Returns the function that gives the URL of an inner address. It follows symbolic links, as a checkout would. */
export function addressesAt({ symbol, tree }: LinkedRevision, web: Web): (inner: Inner) => string {
  const reals = new Map<Path, Path>();
  return ({ path, anchor, isImage }) => {
    const real = reals.get(path) ?? web.unlessDamaged(() => ifReadable(() => realPath(path, tree()))) ?? path;
    reals.set(path, real);
    if (isImage) return web.links.to('raw-file', symbol, real, { inline: 1 });
    const [, first, last] = LINES.exec(anchor.slice(1)) ?? [];
    // With these, a link to lines needs no script.
    const query = first ? { source: isRendered(real) ? 1 : undefined, lines: last && anchor.slice(1) } : undefined;
    return web.links.to('file', symbol, real, query) + anchor;
  };
}
