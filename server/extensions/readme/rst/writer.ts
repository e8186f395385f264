import { TooLong, type Budget } from './budget.js';
import type { Deferred, Element, RstNode } from './nodes.js';

const VOID = new Set(['br', 'hr', 'img']);
/** A line ends after any other element, so that its words stay apart from the next even without the markup. */
const INLINE = new Set('a abbr cite code em img kbd span strong sub sup'.split(' '));
const DEEPEST = 400;

const escaped = (text: string): string => text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

/** Turns nodes into HTML that is not yet safe. */
export class Writer {
  private readonly pieces: string[] = [];
  /** A title is written again in a table of contents, and a substitution at each use; an id stays with the first. */
  private readonly ids = new Set<unknown>();
  private readonly resolving = new Set<readonly RstNode[]>();
  private depth = 0;
  private isInLink = false;
  private isTrimming = false;

  constructor(private readonly budget: Budget) {}

  get html(): string {
    return this.pieces.join('');
  }

  write(nodes: readonly RstNode[]): void {
    if (++this.depth > DEEPEST) throw new TooLong();
    for (const node of nodes) {
      this.budget.spend(1);
      if (typeof node === 'string') this.text(node);
      else if (node.kind === 'element') this.element(node);
      else if (node.kind === 'deferred') this.deferred(node);
      else if (node.kind === 'raw') this.put(node.html);
      else if (node.side === 'after') this.isTrimming = true;
      else this.pieces.push(this.pieces.pop()?.trimEnd() ?? '');
    }
    this.depth--;
  }

  private put(html: string): void {
    this.budget.spend(html.length);
    this.pieces.push(html);
    this.isTrimming = false;
  }

  private text(text: string): void {
    if (text) this.put(escaped(this.isTrimming ? text.trimStart() : text));
  }

  private deferred(node: Deferred): void {
    const nodes = node.resolve();
    // A substitution that holds itself.
    if (this.resolving.has(nodes)) return this.text(`|${node.text}|`);
    this.resolving.add(nodes);
    this.write(nodes);
    this.resolving.delete(nodes);
  }

  private element({ tag, attributes, children }: Element): void {
    const wasInLink = this.isInLink;
    if (tag === 'a' && wasInLink) return this.write(children);
    let start = `<${tag}`;
    for (const [name, value] of Object.entries(attributes)) {
      const isRepeated = name === 'id' && this.ids.has(value);
      if (value !== undefined && !isRepeated) start += ` ${name}="${escaped(String(value))}"`;
    }
    this.ids.add(attributes.id);
    const after = INLINE.has(tag) ? '' : '\n';
    if (VOID.has(tag)) return this.put(`${start}>${after}`);
    this.put(`${start}>`);
    this.isInLink ||= tag === 'a';
    this.write(children);
    this.isInLink = wasInLink;
    this.put(`</${tag}>${after}`);
  }
}
