import type { Root } from 'hast';
import type * as FromParse5 from 'hast-util-from-parse5';
import type * as Sanitize from 'hast-util-sanitize';
import type * as ToHtml from 'hast-util-to-html';
import type * as Parse5 from 'parse5';
import { checkpoint, expectMemory, lazyLibrary } from '../../index.js';
import { DEEPEST_ELEMENT, JOINED_SCHEMES, LANGUAGE, SCHEMES, STRIPPED } from './allowed.js';

const parse5 = lazyLibrary<typeof Parse5>('parse5');
const converter = lazyLibrary<typeof FromParse5>('hast-util-from-parse5');
const sanitizer = lazyLibrary<typeof Sanitize>('hast-util-sanitize');
export const writer = lazyLibrary<typeof ToHtml>('hast-util-to-html');

/** Keeps a document's anchors apart from the page's own. */
export const ANCHOR_PREFIX = 'md-';

const ELEMENT_WEIGHT = 10;
/** What an element and its text take in the two trees that follow the parser's. */
const ELEMENT_BYTES = 1000;
const CELL = ['colSpan', 'rowSpan'];

/** The classes that our parsers give. Only a document's own styles use them, so an author may give them too. */
function classes(names: string): [string, ...string[]] {
  return ['className', ...names.split(' ').map((name) => `md-${name}`)];
}

/** All that a document may hold. The content of any other element is kept without it, unless it is to be stripped. */
const ALLOWED: Sanitize.Schema = {
  tagNames:
    `a abbr b blockquote br caption center cite code dd del details dfn div dl dt em figcaption figure h1 h2 h3 h4 h5 h6
    hr i img ins kbd li ol p picture pre q rp rt ruby s samp small source span strike strong sub summary sup table tbody td tfoot th thead tr
    tt u ul var wbr`.split(/\s+/),
  strip: STRIPPED,
  attributes: {
    '*': ['id', 'title', 'lang', ['dir', 'ltr', 'rtl', 'auto'], ['align', 'left', 'center', 'right']],
    a: ['href', 'name'],
    img: ['src', 'alt', 'width', 'height'],
    // `Document` checks the addresses in a set of sources.
    source: ['srcSet', 'media', 'type', 'width', 'height'],
    code: [['className', LANGUAGE]],
    div: [classes('alert note tip important warning caution topic contents lines footnote footnotes')],
    dl: [classes('fields')],
    li: [classes('task done')],
    p: [classes('title picture')],
    span: [classes('number classifier')],
    details: ['open'],
    ol: ['start', 'type'],
    td: CELL,
    th: CELL,
  },
  protocols: { href: [...SCHEMES, ...JOINED_SCHEMES], src: ['http', 'https', 'data'] },
  clobber: ['id', 'name'],
  clobberPrefix: ANCHOR_PREFIX,
  required: {},
};

/** What the parser has made, of which little may be left. */
export interface ParserCounts {
  elements: number;
  weight: number;
}

class TooComplex extends Error {}

/** HTML repeats the tags that are left open in each paragraph, so a short text can make a huge tree. */
function boundedAdapter(room: number, made: ParserCounts): typeof Parse5.defaultTreeAdapter {
  const usual = parse5().defaultTreeAdapter;
  let depth = 0;
  return {
    ...usual,
    createElement(name, namespace, attributes) {
      checkpoint();
      made.elements++;
      made.weight += attributes.reduce((sum, { value }) => sum + value.length + 1, ELEMENT_WEIGHT);
      if (made.weight > room) throw new TooComplex();
      return usual.createElement(name, namespace, attributes);
    },
    onItemPush() {
      if (++depth > DEEPEST_ELEMENT) throw new TooComplex();
    },
    onItemPop: () => void depth--,
  };
}

/** Any HTML as a tree of what is allowed, in which every element is closed. Undefined if it is too large or deep. */
export function sanitized(
  html: string,
  room: number,
  made: ParserCounts = { elements: 0, weight: 0 },
): Root | undefined {
  try {
    // The whole document's parser, as that for fragments moves each top-level node in quadratic time.
    const treeAdapter = boundedAdapter(room, made);
    const document = parse5().parse(`<!doctype html><body>${html}`, { treeAdapter });
    expectMemory(made.elements * ELEMENT_BYTES);
    return sanitizer().sanitize(converter().fromParse5(document), ALLOWED) as Root;
  } catch (error) {
    if (error instanceof TooComplex || error instanceof RangeError) return undefined;
    throw error;
  }
}

/** HTML that one of our own parsers has built. */
export interface UnsafeTree {
  readonly root: Root;
  readonly elements: number;
  /** It has nodes of the author's own HTML, which may open or close any element around them. */
  readonly hasRaw: boolean;
}

/** As `sanitized`. Writing a tree out and parsing it again would take a third of a document's time, so few are. */
export function sanitizedTree({ root, elements, hasRaw }: UnsafeTree, room: number): Root | undefined {
  expectMemory(elements * ELEMENT_BYTES);
  if (hasRaw) return sanitized(writer().toHtml(root, { allowDangerousHtml: true }), room);
  return sanitizer().sanitize(root, ALLOWED) as Root;
}
