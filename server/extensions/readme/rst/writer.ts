import type { Element as HtmlElement, ElementContent, Properties } from 'hast';
import { DEEPEST_ELEMENT } from '../allowed.js';
import { TooLong, type Budget } from './budget.js';
import type { Deferred, Element, RstNode } from './nodes.js';

/** A line ends after any other element, so that its words stay apart from the next even without the markup. */
const INLINE = new Set('a abbr cite code em img kbd span strong sub sup'.split(' '));
const DEEPEST = 400;
/** The brackets of an element's two tags, or the signs around an attribute. */
const MARKUP_LENGTH = 5;
const PROPERTIES: Record<string, string> = { colspan: 'colSpan', rowspan: 'rowSpan' };

/** Turns nodes into a tree of HTML that is not yet safe. */
export class Writer {
  /** What has been written into the element that is open. */
  children: ElementContent[] = [];
  elements = 0;
  /** Whether the tree has the author's own HTML, in nodes that are still to be parsed. */
  hasRaw = false;
  /** A title is written again in a table of contents, and a substitution at each use; an id stays with the first. */
  private readonly ids = new Set<unknown>();
  private readonly resolving = new Set<readonly RstNode[]>();
  private depth = 0;
  private openElements = 0;
  private isInLink = false;
  private isTrimming = false;

  constructor(private readonly budget: Budget) {}

  write(nodes: readonly RstNode[]): void {
    if (++this.depth > DEEPEST) throw new TooLong();
    for (const node of nodes) {
      this.budget.spend(1);
      if (typeof node === 'string') this.text(node);
      else if (node.kind === 'element') this.element(node);
      else if (node.kind === 'deferred') this.deferred(node);
      else if (node.kind === 'raw') this.raw(node.html);
      else if (node.side === 'after') this.isTrimming = true;
      else this.trimEnd();
    }
    this.depth--;
  }

  private put(node: ElementContent, length: number): void {
    this.budget.spend(length);
    this.children.push(node);
    this.isTrimming = false;
  }

  private text(text: string): void {
    if (text) this.put({ type: 'text', value: this.isTrimming ? text.trimStart() : text }, text.length);
  }

  private raw(value: string): void {
    this.hasRaw = true;
    this.put({ type: 'raw', value } as never, value.length);
  }

  private trimEnd(): void {
    const last = this.children.at(-1);
    if (last && 'value' in last) last.value = last.value.trimEnd();
  }

  private deferred(node: Deferred): void {
    const nodes = node.resolve();
    // A substitution that holds itself.
    if (this.resolving.has(nodes)) return this.text(`|${node.text}|`);
    this.resolving.add(nodes);
    this.write(nodes);
    this.resolving.delete(nodes);
  }

  private propertiesOf(attributes: Element['attributes']): Properties {
    const properties: Properties = {};
    for (const name in attributes) {
      if (attributes[name] === undefined || (name === 'id' && this.ids.has(attributes.id))) continue;
      const value = String(attributes[name]);
      this.budget.spend(name.length + value.length + MARKUP_LENGTH);
      if (name === 'class') properties.className = value.split(' ');
      else properties[PROPERTIES[name] ?? name] = value;
    }
    this.ids.add(attributes.id);
    return properties;
  }

  private element({ tag, attributes, children }: Element): void {
    const { isInLink, children: siblings } = this;
    if (tag === 'a' && isInLink) return this.write(children);
    if (++this.openElements > DEEPEST_ELEMENT) throw new TooLong();
    const made: HtmlElement = {
      type: 'element',
      tagName: tag,
      properties: this.propertiesOf(attributes),
      children: [],
    };
    this.put(made, 2 * tag.length + MARKUP_LENGTH);
    this.elements++;
    this.children = made.children;
    this.isInLink ||= tag === 'a';
    this.write(children);
    [this.children, this.isInLink, this.isTrimming] = [siblings, isInLink, false];
    this.openElements--;
    if (!INLINE.has(tag)) this.text('\n');
  }
}
