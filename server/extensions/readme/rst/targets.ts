import { earlierSlugOf } from '../slugs.js';
import type { Ids } from './ids.js';
import { anchor, deferred, element, textOf, type RstNode } from './nodes.js';
import { urlOf } from './standalone.js';
import { nameKey, SIMPLE_NAME, unescaped, withoutWrapping } from './syntax.js';

/** It has an address, or else the `nameKey` of another target. */
export interface LinkTarget {
  url?: string;
  alias?: string;
}

const REFERENCE = new RegExp(`^(?:(${SIMPLE_NAME})|\`(.+)\`)_$`, 'su');
const MOST_HOPS = 50;

/** What is written after a target's name, with its escapes marked. */
export function targetOf(text: string): LinkTarget {
  const [, word, phrase] = REFERENCE.exec(text.trim()) ?? [];
  const alias = word ?? phrase;
  return alias ? { alias: nameKey(unescaped(alias)) } : { url: urlOf(withoutWrapping(text)) };
}

/** The hyperlink targets of one document, and the references to them. */
export class Targets {
  /** What follows each reference to an address, once `target-notes` has given it a footnote. */
  readonly notes = new Map<string, RstNode>();
  private readonly explicit = new Map<string, LinkTarget>();
  /** The titles, which give way to a target of the same name. */
  private readonly implicit = new Map<string, LinkTarget>();
  private readonly anonymous: LinkTarget[] = [];
  private readonly used = new Set<string>();
  private anonymousReferences = 0;
  /** Targets without an address that have just been read. They share that of a target that comes next. */
  private chain: LinkTarget[] = [];

  constructor(private readonly ids: Ids) {}

  /** Without a name, it is anonymous. */
  define(name: string | undefined, target: LinkTarget): void {
    if (name === undefined) this.anonymous.push(target);
    else if (!this.explicit.has(nameKey(name))) this.explicit.set(nameKey(name), target);
  }

  /** Makes a name for a place in the document, and returns its id. */
  place(name: string, kind = 'target'): string {
    const id = this.ids.make(name, kind);
    this.define(name, { url: `#${id}` });
    return id;
  }

  title(name: string, kind: string): string {
    const id = this.ids.make(name, kind);
    if (!this.implicit.has(nameKey(name))) this.implicit.set(nameKey(name), { url: `#${id}` });
    return id;
  }

  /** A target that is a block of its own. `text` is what follows its name. */
  block(name: string | undefined, text: string): RstNode[] {
    if (text.trim()) {
      const target = targetOf(text);
      this.define(name, target);
      for (const earlier of this.chain) Object.assign(earlier, { url: undefined }, target);
      this.endChain();
      return [];
    }
    const id = this.ids.make(name ?? '', 'target');
    const target = { url: `#${id}` };
    this.define(name, target);
    this.chain.push(target);
    const slug = earlierSlugOf(nameKey(name ?? ''));
    return slug && slug !== id ? [anchor(id), element('a', [], { name: slug })] : [anchor(id)];
  }

  endChain(): void {
    this.chain = [];
  }

  has(name: string): boolean {
    return this.explicit.has(name);
  }

  private resolve(first: LinkTarget | undefined): string | undefined {
    let target = first;
    for (let hop = 0; hop < MOST_HOPS && target?.alias !== undefined; hop++)
      target = this.explicit.get(target.alias) ?? this.implicit.get(target.alias);
    return target?.url;
  }

  /** If the anonymous references and targets differ in number, any pairing of them may be wrong. */
  private anonymousAt(index: number): LinkTarget | undefined {
    return this.anonymous.length === this.anonymousReferences ? this.anonymous[index] : undefined;
  }

  private link(
    content: readonly RstNode[],
    find: () => LinkTarget | undefined,
    otherwise: readonly RstNode[],
  ): RstNode {
    const resolve = (): readonly RstNode[] => {
      const href = this.resolve(find());
      if (href === undefined) return otherwise;
      return [element('a', content, { href }), this.notes.get(href) ?? ''];
    };
    return deferred(resolve, content.map(textOf).join(''));
  }

  /** `otherwise` is shown if it leads nowhere. */
  reference(content: readonly RstNode[], target: LinkTarget, otherwise: readonly RstNode[]): RstNode {
    if (target.alias === undefined) return element('a', content, { href: target.url });
    this.used.add(target.alias);
    return this.link(content, () => target, otherwise);
  }

  anonymousReference(content: readonly RstNode[], otherwise: readonly RstNode[]): RstNode {
    const index = this.anonymousReferences++;
    return this.link(content, () => this.anonymousAt(index), otherwise);
  }

  /** The addresses outside the document to which some reference leads by way of a target. */
  usedAddresses(): Set<string> {
    const named = [...this.explicit].flatMap(([name, target]) => (this.used.has(name) ? target : []));
    const urls = [...named, ...this.anonymous].flatMap((target) => this.resolve(target) ?? []);
    return new Set(urls.filter((url) => !url.startsWith('#')));
  }
}
