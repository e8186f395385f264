import { deferred, element, textOf, type RstNode } from './nodes.js';
import type { Targets } from './targets.js';

const DEEPEST_HEADING = 6;

interface RstSection {
  readonly id: string;
  readonly level: number;
  readonly title: readonly RstNode[];
  readonly parts: RstSection[];
  /** Whether something comes before its first part. */
  hasText?: boolean;
  number?: string;
}

export interface Numbering {
  readonly depth: number;
  readonly start: number;
  readonly prefix: string;
  readonly suffix: string;
}

function numberedTitle({ number, title }: RstSection): readonly RstNode[] {
  return number === undefined ? title : [element('span', [`${number} `], { class: 'md-number' }), ...title];
}

function listOf(section: RstSection, depth: number): RstNode[] {
  if (depth <= 0 || section.parts.length === 0) return [];
  const itemOf = (part: RstSection): RstNode => {
    const link = element('a', numberedTitle(part), { href: `#${part.id}` });
    return element('li', [link, '\n', ...listOf(part, depth - 1)]);
  };
  return [element('ul', section.parts.map(itemOf))];
}

function number(section: RstSection, path: readonly number[], numbering: Numbering): void {
  if (path.length >= numbering.depth) return;
  const first = path.length === 0 ? numbering.start : 1;
  for (const [index, part] of section.parts.entries()) {
    const own = [...path, first + index];
    part.number = numbering.prefix + own.join('.') + numbering.suffix;
    number(part, own, numbering);
  }
}

/** The outline of one document. */
export class Outline {
  numbering: Numbering | undefined;
  private readonly root: RstSection = { id: '', level: 0, title: [], parts: [] };
  /** The section that is being read comes first, and then those around it. */
  private readonly open = [this.root];
  /** The adornments of titles, in the order in which they first came. */
  private readonly styles: string[] = [];

  constructor(private readonly targets: Targets) {}

  /** Begins a section, and returns its heading. */
  begin(style: string, title: readonly RstNode[]): RstNode {
    if (!this.styles.includes(style)) this.styles.push(style);
    const level = this.styles.indexOf(style) + 1;
    const id = this.targets.title(title.map(textOf).join(''), 'section');
    const section = { id, level, title, parts: [] };
    while (this.open[0].level >= level) this.open.shift();
    this.open[0].parts.push(section);
    this.open.unshift(section);
    return element(`h${Math.min(level, DEEPEST_HEADING)}`, [deferred(() => numberedTitle(section))], { id });
  }

  noteText(): void {
    this.open[0].hasText = true;
  }

  /** A lone first section is the document's title, and a lone one in that its subtitle. Neither is listed or numbered. */
  private body(): RstSection {
    const within = (section: RstSection): RstSection =>
      section.parts.length === 1 && !section.hasText ? section.parts[0] : section;
    return within(within(this.root));
  }

  /** What gives the table of contents, once all is read. A local one covers the present section. */
  contents(depth: number, isLocal: boolean): () => RstNode[] {
    const [present] = this.open;
    return () => listOf(isLocal && present !== this.root ? present : this.body(), depth);
  }

  finish(): void {
    if (this.numbering) number(this.body(), [], this.numbering);
  }
}
