import { hash } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { LRUCache } from 'lru-cache';
import {
  checkpoint,
  expectWork,
  formatDate,
  lazyLibrary,
  stoppable,
  type Markup,
  type Path,
  type Web,
} from '../../index.js';
import { Document } from './document.js';
import { markdownToHtml } from './markdown/parser.js';
import type * as Rst from './rst/parser.js';
import { sanitized } from './sanitize.js';

const rst = lazyLibrary<typeof Rst>(fileURLToPath(new URL('rst/parser.js', import.meta.url)));
const MILLISECONDS = 1000;
const now = (format: string): string => formatDate([Math.floor(Date.now() / MILLISECONDS), 0], format);

const MARKDOWN = /\.(md|markdown|mdown|mkd)$/i;
/** Other files of this kind are mostly written for Sphinx, and read better as they are. */
const RST = /(^|\/)readme\.(rst|rest)$/i;
/** How many times dearer a byte of an ordinary document is to render than to copy. A long one is not even begun on the main thread. */
const RENDERING_WEIGHT = 12;
const ENTRY_OVERHEAD = 1024;

/** A README stays the same over many revisions. */
const documents = new LRUCache<string, { document?: Document }>({
  maxSize: 6 << 20,
  sizeCalculation: ({ document }) => 2 * (document?.size ?? 0) + ENTRY_OVERHEAD,
});

export const isRendered = (path: Path): boolean => MARKDOWN.test(path) || RST.test(path);

function documentOf(source: string, path: Path, room: number, outsideImages: boolean): Document | undefined {
  expectWork(source.length * RENDERING_WEIGHT);
  return stoppable(() => {
    const html = RST.test(path) ? rst().rstToHtml(source, room, { checkpoint, now }) : markdownToHtml(source, room);
    const tree = html === undefined ? undefined : sanitized(html, room);
    return tree && new Document(tree, path, outsideImages);
  });
}

/** Undefined if the result would not fit on a page. */
export function renderDocument(source: string, path: Path, symbol: string, web: Web): Markup | undefined {
  const [room, outsideImages] = [web.config.get('web.max-page-text'), web.config.get('web.outside-images')];
  const key = `${hash('sha256', source)} ${room} ${outsideImages} ${path}`;
  let known = documents.get(key);
  if (!known) documents.set(key, (known = { document: documentOf(source, path, room, outsideImages) }));
  return known.document?.at(symbol, web);
}
