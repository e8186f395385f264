import { randomUUID } from 'node:crypto';
import { posix } from 'node:path';
import type { Element, ElementContent, Root } from 'hast';
import { trustedMarkup, type Markup, type Path, type Web } from '../../index.js';
import { addressesAt, anchorOf, decoded, isAbsolute, type Inner, type LinkedRevision } from './addresses.js';
import { REL, RIGHT_TO_LEFT } from './allowed.js';
import { Anchors } from './anchors.js';
import { ANCHOR_PREFIX, writer } from './sanitize.js';

/** Browsers know the first two, and forges the last. */
const TO_THE_TOP = /^#(|top|readme)$/i;
/** An anchor stands before these, as it cannot be within them. */
const NO_ANCHOR_WITHIN = /^(a|br|hr|img|wbr|table|thead|tbody|tfoot|tr|ul|ol|dl|details)$/;
/** Nor can it be beside their children. */
const NO_ANCHOR_BETWEEN = /^(table|thead|tbody|tfoot|tr|ul|ol|dl)$/;
const NUMBERINGS = new Map([
  ['a', 'md-lower-alpha'],
  ['A', 'md-upper-alpha'],
  ['i', 'md-lower-roman'],
  ['I', 'md-upper-roman'],
]);
/** GitHub's older way to give a picture for each colour scheme. */
const FOR_ONE_SCHEME = /#gh-(dark|light)-mode-only$/;
/** One image of a `srcset`: its URL, and perhaps its width or its density. */
const CANDIDATE = /([^\s,](?:\S*[^\s,])?)(?:\s+([\d.]+[wx]))?/g;
const INLINE_IMAGE = /^data:image\/(png|gif|jpeg|webp);/;

function hasRightToLeft(node: ElementContent): boolean {
  if (node.type === 'text') return RIGHT_TO_LEFT.test(node.value);
  return node.type === 'element' && node.children.some(hasRightToLeft);
}

/** A block that has such letters runs in the direction of its first letter. */
function withDirections(tree: Root): Root {
  for (const block of tree.children)
    if (block.type === 'element' && block.tagName !== 'pre' && hasRightToLeft(block)) block.properties.dir ??= 'auto';
  return tree;
}

/** The sanitizer lets no raw node through, so any that a tree has are the plain blocks of Markdown. */
const htmlOf = (tree: Root): string =>
  writer().toHtml(tree, { characterReferences: { useNamedReferences: true }, allowDangerousHtml: true });

/** The only form control in a document is ours, and does nothing. */
function addCheckbox(task: Element, classes: unknown[]): void {
  const checked = classes.includes('md-done');
  const properties = { type: 'checkbox', disabled: true, checked, ariaLabel: checked ? 'Done' : 'To do' };
  const first = task.children.find((child) => child.type !== 'text' || child.value.trim());
  const line = first?.type === 'element' && first.tagName === 'p' ? first : task;
  line.children.unshift({ type: 'element', tagName: 'input', properties, children: [] });
}

/** A sanitized document, made fit for a page. It is the same at every revision that has its text. */
export class Document {
  readonly size: number;
  /** Its HTML, parted at each inner address. */
  readonly pieces: string[];
  private markup: Markup[] | undefined;
  private readonly inner: Inner[] = [];
  /** Stands for each inner address until the tree has been written out. No document can guess it. */
  private readonly mark = randomUUID();
  private readonly anchors = new Anchors();
  /** The links within the document, which wait until all its anchors are known. */
  private readonly local: Element[] = [];

  constructor(
    tree: Root,
    private readonly path: Path,
    private readonly outsideImages: boolean,
  ) {
    this.adjustChildren(tree, false);
    for (const { properties } of this.local.splice(0)) properties.href = this.localTarget(String(properties.href));
    let html = htmlOf(tree);
    if (RIGHT_TO_LEFT.test(html)) html = htmlOf(withDirections(tree));
    this.size = html.length;
    this.pieces = html.split(this.mark);
  }

  /** A relative URL cannot rise above the repository's root. */
  private within(url: string, anchor: string, isImage: boolean): string {
    const name = decoded(url.replace(/[?#].*/s, ''));
    this.inner.push({ path: posix.resolve('/', posix.dirname(this.path), name).slice(1), anchor, isImage });
    return this.mark;
  }

  private localTarget(url: string): string {
    const meant = this.anchors.meantBy(decoded(url.slice(1)));
    if (meant === undefined) return TO_THE_TOP.test(url) ? '#top' : anchorOf(url);
    return `#${ANCHOR_PREFIX}${meant.replaceAll('%', '%25')}`;
  }

  private adjustLink(link: Element, url: string): void {
    link.properties.rel = REL;
    if (url.startsWith('#')) this.local.push(link);
    else if (!isAbsolute(url)) link.properties.href = this.within(url, anchorOf(url), false);
  }

  private adjustImage(image: Element, withinLink: boolean): void {
    const { properties } = image;
    const source = String(properties.src ?? '');
    const isOutside = isAbsolute(source) && !source.startsWith('data:');
    const scheme = FOR_ONE_SCHEME.exec(source)?.[1];
    if (scheme) properties.className = [`md-${scheme}`];
    properties.alt ??= withinLink ? 'image' : '';
    if (source && !isAbsolute(source)) properties.src = this.within(source, '', true);
    else if (this.outsideImages && source.startsWith('https://'))
      Object.assign(properties, { referrerPolicy: 'no-referrer', loading: 'lazy' });
    else if (!INLINE_IMAGE.test(source)) {
      // A page makes no outside request, so such an image becomes a link to it.
      const isLink = isOutside && !withinLink;
      image.children = [{ type: 'text', value: String(properties.alt) || 'image' }];
      image.tagName = isLink ? 'a' : 'span';
      image.properties = { ...(isLink && { href: source, rel: REL }), className: ['outside'] };
    }
  }

  /** A variant of a picture keeps only the images that an `img` could have. With none, the browser passes over it. */
  private adjustSource({ properties }: Element): void {
    const kept = Array.from(String(properties.srcSet ?? '').matchAll(CANDIDATE), ([, url, size = '']) => {
      if (!isAbsolute(url)) return `${this.within(url, '', true)} ${size}`.trim();
      return INLINE_IMAGE.test(url) || (this.outsideImages && url.startsWith('https://'))
        ? `${url} ${size}`.trim()
        : '';
    });
    properties.srcSet = kept.filter(Boolean).join(', ') || undefined;
  }

  private adjust(element: Element, withinLink: boolean): void {
    const { tagName, properties } = element;
    if (tagName === 'img') return this.adjustImage(element, withinLink);
    if (tagName === 'source') return this.adjustSource(element);
    // What scrolls must be reachable from the keyboard.
    if (tagName === 'pre' || tagName === 'table') properties.tabIndex = 0;
    if (typeof properties.href === 'string') this.adjustLink(element, properties.href);
    const classes = Array.isArray(properties.className) ? properties.className : [];
    if (properties.align) classes.push(String(properties.align));
    const numbering = tagName === 'ol' && NUMBERINGS.get(String(properties.type));
    if (numbering) classes.push(numbering);
    if (classes.length > 0 || properties.className)
      Object.assign(properties, { className: classes.length > 0 ? classes : undefined, align: undefined });
    this.adjustChildren(element, withinLink || tagName === 'a');
    if (classes.includes('md-task')) addCheckbox(element, classes);
  }

  private adjustChildren(parent: Root | Element, withinLink: boolean): void {
    let before: Map<unknown, Element[]> | undefined;
    for (const child of parent.children) {
      if (child.type !== 'element') continue;
      const anchors = this.anchors.for(child);
      this.adjust(child, withinLink);
      if (!anchors || withinLink) continue;
      if (NO_ANCHOR_WITHIN.test(child.tagName)) (before ??= new Map()).set(child, anchors);
      else child.children.unshift(...anchors);
    }
    if (!before || (parent.type === 'element' && NO_ANCHOR_BETWEEN.test(parent.tagName))) return;
    parent.children = parent.children.flatMap((child) => [...(before.get(child) ?? []), child]);
  }

  /** Its relative links and images lead into the repository at this revision. */
  at(revision: LinkedRevision, web: Web): Markup {
    const addresses = this.inner.map(addressesAt(revision, web));
    this.markup ??= this.pieces.splice(0).map(trustedMarkup);
    return web.html`${this.markup.map((piece, i) => [piece, addresses[i]])}`;
  }
}
