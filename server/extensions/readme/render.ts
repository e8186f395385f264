import { hash } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import type { Root } from 'hast';
import {
  Cache,
  checkpoint,
  expectWork,
  formatDate,
  lazyLibrary,
  withTimeLimit,
  type Markup,
  type Path,
  type Web,
} from '../../index.js';
import type { LinkedRevision } from './addresses.js';
import { Document } from './document.js';
import type { Kind } from './kinds.js';
import { withFrontMatterAsCode } from './markdown/front-matter.js';
import { parsedWhole } from './markdown/parser.js';
import { Sections } from './markdown/sections.js';
import { linkedText } from './plain.js';
import type * as Rst from './rst/parser.js';
import { sanitizedTree } from './sanitize.js';

/** Its many modules would slow the start of every thread. */
const rst = lazyLibrary<typeof Rst>(fileURLToPath(new URL('rst/parser.js', import.meta.url)));

export interface DocumentSource {
  readonly text: string;
  /** Its relative addresses start from here. */
  readonly path: Path;
  readonly kind: Kind;
}

interface Rendered extends Pick<Document, 'size' | 'at'> {
  /** It was put together from sections, which are kept. */
  readonly isJoined?: boolean;
}

/** How many times dearer a byte of an ordinary document is to render than to copy. A long one is not even begun on the main thread. */
const RENDERING_WEIGHT = 12;
const ENTRY_OVERHEAD = 1024;
/** A longer one that is quickly put together is not worth its room: it is mostly one of a changelog's many revisions. */
const LONGEST_KEPT = 16 << 10;
const MILLISECONDS = 1000;

/** A README stays the same over many revisions. */
const documents = new Cache<{ document?: Rendered }>(({ document }) => (document?.size ?? 0) + ENTRY_OVERHEAD);

const now = (format: string): string => formatDate([Math.floor(Date.now() / MILLISECONDS), 0], format);

function wholeTree({ text, kind }: DocumentSource, room: number): Root | undefined {
  if (kind === 'rst') {
    const tree = rst().rstToTree(text, room, { checkpoint, now });
    return tree && sanitizedTree(tree, room);
  }
  return parsedWhole(text, room)?.sanitize();
}

function documentOf(source: DocumentSource, room: number, outsideImages: boolean): Rendered | undefined {
  const { path, kind } = source;
  const text = kind === 'markdown' ? withFrontMatterAsCode(source.text) : source.text;
  const made = (length: number, treeOf: () => Root | undefined): Document | undefined => {
    expectWork(length * RENDERING_WEIGHT);
    return withTimeLimit(() => {
      const tree = treeOf();
      return tree && new Document(tree, path, outsideImages);
    });
  };
  const sections = kind === 'markdown' ? Sections.of(text, room) : undefined;
  try {
    const joined = sections && made(sections.newLength, () => sections.tree());
    const document = joined ?? made(text.length, () => wholeTree({ ...source, text }, room));
    if (!document || document.size > room) return undefined;
    return { size: document.size, at: document.at.bind(document), isJoined: document === joined };
  } finally {
    sections?.keep();
  }
}

/** A plain text takes a time that its size tells. */
function plainOf(text: string, room: number, web: Web): Rendered | undefined {
  expectWork(text.length * RENDERING_WEIGHT);
  const linked = linkedText(text, room, web);
  return linked && { size: linked.size, at: () => linked.markup };
}

/** Undefined if the result would not fit on a page. */
export function renderDocument(source: DocumentSource, revision: LinkedRevision, web: Web): Markup | undefined {
  const [room, outsideImages] = [web.config.get('web.max-page-text'), web.config.get('web.outside-images')];
  const key = `${hash('sha256', source.text)} ${room} ${outsideImages} ${source.kind} ${source.path}`;
  let known = documents.get(key);
  if (!known) {
    expectWork(source.text.length);
    const document =
      source.kind === 'plain' ? plainOf(source.text, room, web) : documentOf(source, room, outsideImages);
    known = { document };
    if (!document?.isJoined || source.text.length <= LONGEST_KEPT) documents.set(key, known);
  }
  return known.document?.at(revision, web);
}
