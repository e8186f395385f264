import { deferred, type RstNode } from './nodes.js';
import { exactKey, nameKey } from './syntax.js';

/** The substitutions of one document. A name's case counts only if there is a definition with that very case. */
export class Substitutions {
  private readonly exact = new Map<string, readonly RstNode[]>();
  private readonly anyCase = new Map<string, readonly RstNode[]>();

  define(name: string, nodes: readonly RstNode[]): void {
    this.exact.set(exactKey(name), nodes);
    this.anyCase.set(nameKey(name), nodes);
  }

  reference(name: string): RstNode {
    const [exact, key] = [exactKey(name), nameKey(name)];
    return deferred(() => this.exact.get(exact) ?? this.anyCase.get(key) ?? [`|${name}|`], name);
  }
}
