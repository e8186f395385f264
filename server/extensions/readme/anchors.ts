import type { Element, ElementContent } from 'hast';
import { ANCHOR_PREFIX } from './sanitize.js';
import { earlierSlugOf, slugOf } from './slugs.js';

/** GitHub's, which some documents have in their links. */
const FORGE_PREFIX = 'user-content-';

/** The anchor in another document that a link means. */
export function anchorElsewhere(written: string): string {
  const name = written.toLowerCase();
  if (name.startsWith(ANCHOR_PREFIX)) return name;
  return ANCHOR_PREFIX + (name.startsWith(FORGE_PREFIX) ? name.slice(FORGE_PREFIX.length) : name);
}

/** A slug is written several times, and headings can be within one another. */
const LONGEST_TITLE = 1000;

/** A section's number is not part of its name. */
function textOf(node: ElementContent): string {
  if (node.type === 'text') return node.value;
  if (node.type !== 'element' || String(node.properties.className) === 'md-number') return '';
  return node.children.map(textOf).join('');
}

const named = (name: string): Element => ({ type: 'element', tagName: 'a', properties: { name }, children: [] });

/**
 * The anchors of one document. Each id has a prefix, and beside it is an `<a name>` without. A browser scrolls to such
 * a name, but only if the page has no such id, and neither `getElementById` nor `window` ever gives it to a script.
 */
export class Anchors {
  private readonly names = new Set<string>();
  /** How often each slug has come again. */
  private readonly repeats = new Map<string, number>();

  private unique(slug: string): string {
    let result = slug;
    while (this.repeats.has(result)) {
      const count = (this.repeats.get(slug) ?? 0) + 1;
      this.repeats.set(slug, count);
      result = `${slug}-${count}`;
    }
    this.repeats.set(result, 0);
    return result;
  }

  /** Gives a heading its id, and returns the names that it has besides. */
  private nameHeading(heading: Element): string[] {
    const title = textOf(heading).trim().slice(0, LONGEST_TITLE).toLowerCase();
    const slug = slugOf(title);
    const own = this.unique(slug);
    heading.properties.id ??= ANCHOR_PREFIX + own;
    return /\P{ASCII}/u.test(title) ? [own, earlierSlugOf(title) + own.slice(slug.length)] : [own];
  }

  /** The anchors that must stand at an element, so that each of its names leads there with and without the prefix. */
  for(element: Element): Element[] | undefined {
    const { properties, tagName } = element;
    const isHeading = /^h\d$/.test(tagName);
    if (!isHeading && properties.id === undefined && properties.name === undefined) return undefined;
    const slugs = isHeading ? this.nameHeading(element) : [];
    const present = [properties.id, properties.name].filter((name) => typeof name === 'string');
    const anchors: Element[] = [];
    const own = present.map((prefixed) => prefixed.slice(ANCHOR_PREFIX.length));
    // A link from another document is in lower case, as it cannot know how this one writes the name.
    for (const name of [...own, ...own.map((one) => one.toLowerCase()), ...slugs]) {
      if (!name || this.names.has(name)) continue;
      this.names.add(name);
      anchors.push(named(name));
      if (!present.includes(ANCHOR_PREFIX + name)) anchors.push(named(ANCHOR_PREFIX + name));
    }
    return anchors;
  }

  /** The name in this document that a link means, which may be written in another case or with a prefix. */
  meantBy(written: string): string | undefined {
    const bare = [ANCHOR_PREFIX, FORGE_PREFIX].flatMap((prefix) =>
      written.startsWith(prefix) ? written.slice(prefix.length) : [],
    );
    return [written, written.toLowerCase(), ...bare].find((name) => this.names.has(name));
  }
}
