import { hash, randomUUID } from 'node:crypto';
import { crc32 } from 'node:zlib';
import type { Root, RootContent } from 'hast';
import { Cache } from '../../../index.js';
import { hasFootnotes } from './footnotes.js';
import { definitionsIn, MOST_HTML, parsed, type Definitions } from './parser.js';

/*
 * A changelog has thousands of revisions, which share nearly all their sections. So a long document is rendered section
 * by section, and each is kept by its text. We only guess where it may be parted: a heading of our own is put after each
 * section, and if that does not come out as one, something was left open, and the document is rendered whole.
 */
const LONG_DOCUMENT = 2 << 10;
const SECTION_LENGTH = { usual: 1 << 10, most: 16 << 10 };
const ENTRY_OVERHEAD = 300;
/** A heading or a paragraph ends every block before it. Many changelogs have no headings. */
const FENCE_OR_BLOCK = /^ {0,3}(`{3,}(?=[^`\n]*$)|~{3,})|(?<=\n\n)(?:#{1,6} |(?!\d+[.)](?:\s|$))[a-z0-9]).*/gim;
const END = `end${randomUUID()}`;

/** Kept as JSON, which is compact, holds on to no longer text, and gives each document a tree of its own. */
interface RenderedSection {
  /** The labels that it looked up, and what they stood for. */
  readonly labels: string;
  readonly meanings: string;
  /** Undefined if it cannot stand alone. */
  readonly tree: string | undefined;
  readonly html: number;
  /** The most that any stage took of the room. */
  readonly weight: number;
}

interface CachedSection {
  readonly definitions: string;
  readonly rendered?: RenderedSection;
}

const kept = new Cache<CachedSection>(
  ({ definitions, rendered }) =>
    ENTRY_OVERHEAD + definitions.length + 2 * ((rendered?.tree?.length ?? 0) + (rendered?.labels.length ?? 0)),
);

/** Decides by a block's first line and the length of the block before it, so that an edit moves no distant boundary. */
function startsSection(line: string, blockLength: number, sectionLength: number): boolean {
  return crc32(line) % SECTION_LENGTH.usual < blockLength || sectionLength > SECTION_LENGTH.most;
}

function split(text: string): string[] {
  const sections: string[] = [];
  let [start, block, fence] = [0, 0, ''];
  for (const { 0: line, 1: mark, index } of text.matchAll(FENCE_OR_BLOCK)) {
    if (mark && fence) fence = mark.startsWith(fence) ? '' : fence;
    else if (mark) fence = mark;
    if (mark || fence) continue;
    if (startsSection(line, index - block, index - start)) {
      sections.push(`${text.slice(start, index)}# ${END}\n`);
      start = index;
    }
    block = index;
  }
  return [...sections, text.slice(start)];
}

const meaningsOf = (labels: string[], definitions: Definitions): string =>
  labels.length > 0 ? hash('sha256', JSON.stringify(labels.map((label) => definitions[label])), 'base64') : '';

/** Takes our heading from the end of a section. False if it is not there. */
function removeEnd({ children }: Root): boolean {
  const [heading] = children.splice(-2);
  if (heading?.type !== 'element' || heading.tagName !== 'h1' || heading.children.length !== 1) return false;
  return heading.children[0].type === 'text' && heading.children[0].value === END;
}

function render(text: string, definitions: Definitions, room: number): RenderedSection {
  const labels = new Set<string>();
  const watched = new Proxy(definitions, {
    get: (all, label: string) => labels.add(label) && all[label],
    set: () => true,
  });
  const found = parsed(text, room, true, watched);
  const made = { elements: 0, weight: 0 };
  const tree = found && found.html <= MOST_HTML ? found.sanitize(made) : undefined;
  const standsAlone = tree && (!text.endsWith(`${END}\n`) || removeEnd(tree));
  return {
    labels: JSON.stringify([...labels]),
    meanings: meaningsOf([...labels], definitions),
    tree: standsAlone ? JSON.stringify(tree.children) : undefined,
    html: found?.html ?? 0,
    weight: Math.max(found?.weight ?? 0, made.weight),
  };
}

/** A long Markdown document, in its sections. */
export class Sections {
  private readonly sections: { text: string; key: string; known: CachedSection | undefined; isNew?: boolean }[];

  private constructor(
    texts: readonly string[],
    private readonly room: number,
  ) {
    this.sections = texts.map((text) => {
      const key = `${hash('sha256', text, 'base64')} ${room}`;
      return { text, key, known: kept.get(key) };
    });
  }

  /** Undefined if it is better rendered whole. Footnotes are numbered through all of it. */
  static of(source: string, room: number): Sections | undefined {
    if (source.length < LONG_DOCUMENT || hasFootnotes(source)) return undefined;
    const texts = split(source.replace(/\r\n?/g, '\n'));
    return texts.length > 1 ? new Sections(texts, room) : undefined;
  }

  /** How much of its text has not been met before. */
  get newLength(): number {
    return this.sections.reduce((sum, { text, known }) => sum + (known?.rendered ? 0 : text.length), 0);
  }

  private definitions(): Definitions {
    const all = Object.create(null) as Definitions;
    // The first definition of a label counts.
    for (const section of this.sections.toReversed()) {
      section.known ??= { definitions: JSON.stringify(definitionsIn(section.text)) };
      Object.assign(all, JSON.parse(section.known.definitions));
    }
    return all;
  }

  /** The sanitized tree, or undefined if the document must be rendered whole. It changes nothing that is kept. */
  tree(): Root | undefined {
    const definitions = this.definitions();
    const parts: RootContent[][] = [];
    let [html, size] = [0, 0];
    for (const section of this.sections) {
      const known = section.known as CachedSection;
      let { rendered } = known;
      if (!rendered || rendered.meanings !== meaningsOf(JSON.parse(rendered.labels) as string[], definitions)) {
        rendered = render(section.text, definitions, this.room);
        Object.assign(section, { known: { ...known, rendered }, isNew: true });
      }
      html += rendered.html;
      size += Math.max(rendered.weight, rendered.tree?.length ?? 0);
      if (rendered.tree === undefined || html > MOST_HTML || size > this.room) return undefined;
      parts.push(JSON.parse(rendered.tree) as RootContent[]);
    }
    return { type: 'root', children: parts.flat() };
  }

  /** Keeps the sections that `tree` has rendered, even if it was stopped. */
  keep(): void {
    for (const { key, known, isNew } of this.sections) if (isNew && known) kept.set(key, known);
  }
}
