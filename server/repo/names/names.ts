import { append } from '../../base/collections.js';
import { compareBytes, type Node, type Rev } from '../../base/text/bytes.js';
import type { Charset } from '../../base/text/charset.js';
import { expectWork } from '../../base/work/interrupt.js';

const NONE: readonly string[] = Object.freeze([]);

/** The tags or the bookmarks of a view. */
export class Names {
  private readonly byRev = new Map<Rev, string[]>();
  private sorted: (readonly [name: string, rev: Rev])[] | undefined;

  /** @internal */
  constructor(private readonly byName: ReadonlyMap<string, Rev>) {
    for (const [name, rev] of byName) append(this.byRev, rev, name);
    for (const names of this.byRev.values()) names.sort(compareBytes);
  }

  get(name: string): Rev | undefined {
    return this.byName.get(name);
  }

  at(rev: Rev): readonly string[] {
    return this.byRev.get(rev) ?? NONE;
  }

  /** All names, those of the newest changeset first. */
  list(): readonly (readonly [name: string, rev: Rev])[] {
    return (this.sorted ??= [...this.byName].sort(([a, x], [b, y]) => y - x || compareBytes(b, a)));
  }
}

/** Reads the "node name" lines of .hgtags, localtags and bookmarks, passing over any others. */
export function parseNameLines(file: Buffer, decode: Charset['metadata']): [name: string, node: Node][] {
  expectWork(file.length);
  return Array.from(file.toString('latin1').matchAll(/^([0-9a-f]{40}) [ \t]*([^\r\n]+)/gim), ([, node, name]) => [
    decode(Buffer.from(name, 'latin1')).replace(/(?<![ \t])[ \t]+$/, ''),
    node.toLowerCase(),
  ]);
}
