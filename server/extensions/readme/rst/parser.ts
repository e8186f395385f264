import type { UnsafeTree } from '../sanitize.js';
import { block } from './blocks/block.js';
import { Budget, TooLong } from './budget.js';
import type { RstContext } from './context.js';
import { Footnotes } from './footnotes.js';
import { Ids } from './ids.js';
import { inline } from './inline/markup.js';
import { BlockLines, linesOf, withoutBlankEnds } from './lines.js';
import { element, isAnchor, preformatted, textOf, type RstNode } from './nodes.js';
import { Roles } from './roles.js';
import { Outline } from './sections.js';
import { Substitutions } from './substitutions.js';
import { Targets } from './targets.js';
import { Writer } from './writer.js';

/** Each level reads its lines once more. What lies deeper is shown as written. */
const DEEPEST = 20;

/** What the parser needs of the server. It is loaded by `require`, which refuses a module that imports `index.ts`. */
export interface Server {
  readonly checkpoint: () => void;
  readonly now: RstContext['now'];
}

/** A document's title may come after anchors, HTML and directives that are shown as written. */
function isText(node: RstNode): boolean {
  if (typeof node === 'string' || node.kind === 'deferred') return true;
  if (node.kind !== 'element' || isAnchor(node) || /^h\d$/.test(node.tag)) return false;
  return node.tag !== 'pre' || !textOf(node).startsWith('.. ');
}

class RstParser implements RstContext {
  private readonly ids = new Ids();
  readonly targets = new Targets(this.ids);
  readonly footnotes = new Footnotes(this.ids, this.targets);
  readonly substitutions = new Substitutions();
  readonly sections = new Outline(this.targets);
  readonly roles = new Roles();
  readonly margins: RstContext['margins'] = { header: [], footer: [] };
  targetNotes?: RstNode[];
  private depth = 0;

  constructor(
    readonly budget: Budget,
    readonly now: RstContext['now'],
  ) {}

  get isAtTop(): boolean {
    return this.depth === 1;
  }

  blocks(all: readonly string[]): RstNode[] {
    if (this.depth >= DEEPEST) return [preformatted(withoutBlankEnds(all))];
    const lines = new BlockLines(all);
    const read: RstNode[][] = [];
    this.depth++;
    while (lines.hasMore()) {
      this.budget.spend(1);
      const nodes = block(lines, this);
      if (this.isAtTop && nodes.some(isText)) this.sections.noteText();
      read.push(nodes);
    }
    this.depth--;
    return read.flat();
  }

  inline(text: string): RstNode[] {
    return inline(text, this);
  }

  document(source: string): RstNode[] {
    const body = this.blocks(linesOf(source));
    this.targetNotes &&= this.footnotes.forTargets();
    this.footnotes.finish();
    this.sections.finish();
    const [header, footer] = [this.margins.header.flat(), this.margins.footer.flat()];
    const ruleBeside = (margin: RstNode[]): RstNode[] => (margin.length > 0 ? [element('hr', [])] : []);
    return [header, ruleBeside(header), body, ruleBeside(footer), footer].flat();
  }
}

/** reStructuredText as HTML that is not yet safe. Undefined if that would be longer than `room`. */
export function rstToTree(source: string, room: number, { checkpoint, now }: Server): UnsafeTree | undefined {
  try {
    const nodes = new RstParser(new Budget(room, checkpoint), now).document(source);
    const writer = new Writer(new Budget(room, checkpoint));
    writer.write(nodes);
    return { root: { type: 'root', children: writer.children }, elements: writer.elements, hasRaw: writer.hasRaw };
  } catch (error) {
    if (error instanceof TooLong) return undefined;
    throw error;
  }
}
