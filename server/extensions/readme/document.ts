import { randomUUID } from 'node:crypto';
import { posix } from 'node:path';
import type { Element, ElementContent, Root } from 'hast';
import type * as ToHtml from 'hast-util-to-html';
import { lazyLibrary, trustedMarkup, type Markup, type Path, type Web } from '../../index.js';
import { ANCHOR_PREFIX } from './sanitize.js';

const writer = lazyLibrary<typeof ToHtml>('hast-util-to-html');

/** An address in the repository, which each request completes with its own revision. */
interface Inner {
  readonly path: Path;
  readonly anchor: string;
  readonly isImage: boolean;
}

const REL = ['nofollow', 'noreferrer'];
const INLINE_IMAGE = /^data:image\/(png|gif|jpeg|webp);/;

const isAbsolute = (url: string): boolean => /^([a-z][a-z0-9+.-]*:|[/\\]{2})/i.test(url);

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function textOf(node: ElementContent): string {
  if (node.type === 'text') return node.value;
  return node.type === 'element' ? node.children.map(textOf).join('') : '';
}

export function slugOf(title: string): string {
  return title
    .toLowerCase()
    .replace(/[^\p{L}\p{N}_ -]/gu, '')
    .replaceAll(' ', '-');
}

/** A sanitized document, made fit for a page. It is the same at every revision that has its text. */
export class Document {
  readonly size: number;
  private readonly pieces: Markup[];
  private readonly inner: Inner[] = [];
  /** Stands for each inner address until the tree has been written out. No document can guess it. */
  private readonly mark = randomUUID();
  private readonly slugs = new Map<string, number>();

  constructor(
    tree: Root,
    private readonly path: Path,
    private readonly outsideImages: boolean,
  ) {
    for (const child of tree.children) if (child.type === 'element') this.adjust(child, false);
    const html = writer().toHtml(tree, { characterReferences: { useNamedReferences: true } });
    this.size = html.length;
    this.pieces = html.split(this.mark).map(trustedMarkup);
  }

  /** A relative URL cannot rise above the repository's root. */
  private within(url: string, anchor: string, isImage: boolean): string {
    const name = decoded(url.replace(/[?#].*/s, ''));
    this.inner.push({ path: posix.resolve('/', posix.dirname(this.path), name).slice(1), anchor, isImage });
    return this.mark;
  }

  private target(url: string): string {
    if (isAbsolute(url)) return url;
    const fragment = /#(.+)/s.exec(url)?.[1];
    const own = /^l\d+(-l\d+)?$/i.test(fragment ?? '') ? fragment?.toLowerCase() : ANCHOR_PREFIX + fragment;
    const anchor = fragment === undefined ? '' : `#${own}`;
    return url.startsWith('#') ? anchor : this.within(url, anchor, false);
  }

  private adjustImage(image: Element, withinLink: boolean): void {
    const { properties } = image;
    const source = String(properties.src ?? '');
    const isOutside = isAbsolute(source) && !source.startsWith('data:');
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

  private anchorFor(heading: Element): string {
    const slug = slugOf(textOf(heading).trim());
    const count = this.slugs.get(slug) ?? 0;
    this.slugs.set(slug, count + 1);
    return ANCHOR_PREFIX + (count > 0 ? `${slug}-${count}` : slug);
  }

  private adjust(element: Element, withinLink: boolean): void {
    const { tagName, properties } = element;
    if (tagName === 'img') return this.adjustImage(element, withinLink);
    if (/^h\d$/.test(tagName)) properties.id ??= this.anchorFor(element);
    // What scrolls must be reachable from the keyboard.
    if (tagName === 'pre' || tagName === 'table') properties.tabIndex = 0;
    if (typeof properties.href === 'string')
      Object.assign(properties, { href: this.target(properties.href), rel: REL });
    if (String(properties.className) === '') properties.className = undefined;
    if (properties.align) [properties.className, properties.align] = [[String(properties.align)], undefined];
    for (const child of element.children)
      if (child.type === 'element') this.adjust(child, withinLink || tagName === 'a');
  }

  /** Its relative links and images lead into the repository at this revision. */
  at(symbol: string, { links, html }: Web): Markup {
    const addresses = this.inner.map(({ path, anchor, isImage }) =>
      isImage ? links.to('raw-file', symbol, path, { inline: 1 }) : links.to('file', symbol, path) + anchor,
    );
    return html`${this.pieces.map((piece, i) => [piece, addresses[i]])}`;
  }
}
