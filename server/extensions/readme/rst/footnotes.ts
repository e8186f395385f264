import type { Ids } from './ids.js';
import { deferred, element, type RstNode } from './nodes.js';
import { nameKey } from './syntax.js';
import type { Targets } from './targets.js';

const SYMBOLS = '*†‡§¶#♠♥♦♣';

interface Footnote {
  readonly id: string;
  label: string;
  /** The id of the first reference to it. */
  back?: string;
}

/** `[#]` and `[*]` have no name: their references and their notes are paired in order. */
type Unnamed = '#' | '*';

const isUnnamed = (label: string): label is Unnamed => label === '#' || label === '*';
const nameOf = (label: string): string => nameKey(label.replace(/^#/, ''));
const isCitation = (label: string): boolean => !/^(\d+$|[#*])/.test(label);

/** The footnotes and citations of one document. */
export class Footnotes {
  private readonly named = new Map<string, Footnote>();
  private readonly unnamed: Record<Unnamed, Footnote[]> = { '#': [], '*': [] };
  private readonly unnamedReferences: Record<Unnamed, number> = { '#': 0, '*': 0 };
  private readonly numbered: Footnote[] = [];
  private readonly references: { id: string; find: () => Footnote | undefined }[] = [];

  constructor(
    private readonly ids: Ids,
    private readonly targets: Targets,
  ) {}

  private add(label: string): Footnote {
    const id = isUnnamed(label) ? this.ids.make('', 'footnote') : this.targets.place(nameOf(label), 'footnote');
    const note = { id, label };
    if (isUnnamed(label)) this.unnamed[label].push(note);
    else if (!this.named.has(nameOf(label))) this.named.set(nameOf(label), note);
    if (label.startsWith('#')) this.numbered.push(note);
    return note;
  }

  private shown(note: Footnote, content: readonly RstNode[]): RstNode {
    const label = deferred(() => {
      const text = `[${note.label}]`;
      return [note.back ? element('a', [text], { href: `#${note.back}` }) : text];
    });
    return element('div', [element('div', [label]), element('div', content)], { id: note.id, class: 'md-footnote' });
  }

  /** `label` is what stands between the brackets. The note takes its number before any that `read` finds within it. */
  define(label: string, read: () => readonly RstNode[]): RstNode {
    const note = this.add(label);
    return this.shown(note, read());
  }

  private finderOf(label: string): () => Footnote | undefined {
    if (!isUnnamed(label)) return () => this.named.get(nameOf(label));
    const index = this.unnamedReferences[label]++;
    return () => this.unnamed[label][index];
  }

  reference(label: string): RstNode {
    const id = this.ids.make('', isCitation(label) ? 'citation-reference' : 'footnote-reference');
    const find = this.finderOf(label);
    this.references.push({ id, find });
    return deferred(() => {
      const note = find();
      if (!note) return [`[${label}]_`];
      const link = element('a', [`[${isCitation(label) ? label : note.label}]`], { id, href: `#${note.id}` });
      return [isCitation(label) ? link : element('sup', [link])];
    });
  }

  /** A footnote for each address that the document's targets have. */
  forTargets(): RstNode[] {
    return Array.from(this.targets.usedAddresses(), (href) => {
      const note = { id: this.ids.make('', 'footnote'), label: '' };
      this.numbered.push(note);
      const link = element('a', [deferred(() => [`[${note.label}]`])], { href: `#${note.id}` });
      const mark = element('span', [' ', element('sup', [link])]);
      this.targets.notes.set(href, mark);
      return this.shown(note, [element('p', [element('a', [href], { href })])]);
    });
  }

  /** Gives out numbers and symbols, once all notes are known. */
  finish(): void {
    let number = 0;
    for (const note of this.numbered) {
      do note.label = String(++number);
      while (this.targets.has(note.label));
      this.named.set(note.label, note);
      this.targets.define(note.label, { url: `#${note.id}` });
    }
    for (const [index, note] of this.unnamed['*'].entries())
      note.label = SYMBOLS[index % SYMBOLS.length].repeat(Math.floor(index / SYMBOLS.length) + 1);
    for (const { id, find } of this.references) {
      const note = find();
      if (note) note.back ??= id;
    }
  }
}
