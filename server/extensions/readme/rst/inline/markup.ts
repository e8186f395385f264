import type { RstContext } from '../context.js';
import { element, type RstNode } from '../nodes.js';
import { withLinks } from '../standalone.js';
import {
  AFTER_MARKUP,
  asWritten,
  BEFORE_MARKUP,
  marked,
  matchAt,
  NOTE_LABEL,
  SIMPLE_NAME,
  unescaped,
} from '../syntax.js';
import { isQuoted } from './quotes.js';
import { phraseReference, reference } from './references.js';

/*
 * Only the characters that markup needs are searched for. A name before one is found by looking back, and the search
 * for an end-string is remembered, so no text is scanned again for each start-string in it.
 */
const SIGN = /[*`|_[]/g;
const START = new RegExp(
  String.raw`${BEFORE_MARKUP}(?:\*\*|\*(?!\*)|\x60\x60|\x60(?!\x60)|_\x60|\|(?!\|))(?=\S)`,
  'uy',
);
const AFTER_ROLE = new RegExp(String.raw`(?<=${BEFORE_MARKUP}:(${SIMPLE_NAME}):)\x60(?=[^\s\x60])`, 'uy');
const AFTER_NAME = new RegExp(`(?=(__?)${AFTER_MARKUP})(?<=${BEFORE_MARKUP}(${SIMPLE_NAME}))`, 'uy');
const NOTE = new RegExp(String.raw`${BEFORE_MARKUP}\[(${NOTE_LABEL})\]_${AFTER_MARKUP}`, 'uy');

const ending = (pattern: string): RegExp => new RegExp(pattern + AFTER_MARKUP, 'gu');

/** The end-string for each start-string. */
const ENDS: Record<string, RegExp> = {
  '*': ending(String.raw`(?<![\s\0])\*`),
  '**': ending(String.raw`(?<![\s\0])\*\*`),
  '``': ending(String.raw`(?<!\s)\x60\x60`),
  '_`': ending(String.raw`(?<![\s\0])\x60`),
  '|': ending(String.raw`(?<![\s\0])\|(?<marks>_{0,2})`),
  '`': ending(String.raw`(?<!\0|(?<!\0)\s)\x60(?::(?<role>${SIMPLE_NAME}):)?(?<marks>_{0,2})`),
};

interface InlineMatch {
  readonly start: number;
  readonly end: number;
  readonly node: RstNode;
}

/** What is between a start-string and its end-string, and around them. */
interface InlineSpan {
  readonly content: string;
  readonly roles: string[];
  /** The underscores that make it a reference. */
  readonly marks: string;
  readonly written: string;
}

class Scanner {
  private readonly nextEnds = new Map<string, RegExpExecArray | null>();

  constructor(
    private readonly text: string,
    private readonly context: RstContext,
  ) {}

  nodes(): RstNode[] {
    const { text } = this;
    const pieces: RstNode[][] = [];
    let kept = 0;
    for (let sign = matchAt(SIGN, text, 0); sign; sign = matchAt(SIGN, text, Math.max(kept, sign.index + 1))) {
      this.context.budget.spend(1);
      const found = this.note(sign.index) ?? this.word(sign.index, kept) ?? this.enclosed(sign.index, kept);
      if (!found) continue;
      pieces.push(withLinks(text.slice(kept, found.start)), [found.node]);
      kept = found.end;
    }
    pieces.push(withLinks(text.slice(kept)));
    return pieces.flat().filter((node) => node !== '');
  }

  private note(start: number): InlineMatch | undefined {
    const match = matchAt(NOTE, this.text, start);
    if (!match) return undefined;
    return { start, end: start + match[0].length, node: this.context.footnotes.reference(match[1]) };
  }

  private word(at: number, kept: number): InlineMatch | undefined {
    const [, marks, name] = matchAt(AFTER_NAME, this.text, at) ?? [];
    if (!name || at - name.length < kept) return undefined;
    const node = reference([name], name, marks, [name + marks], this.context);
    return { start: at - name.length, end: at + marks.length, node };
  }

  private endOf(opener: string, from: number): RegExpExecArray | null {
    const known = this.nextEnds.get(opener);
    if (known === null || (known && known.index >= from)) return known;
    const found = matchAt(ENDS[opener], this.text, from);
    this.nextEnds.set(opener, found);
    return found;
  }

  private enclosed(at: number, kept: number): InlineMatch | undefined {
    const { text } = this;
    const role = matchAt(AFTER_ROLE, text, at)?.[1];
    const opener = role ? '`' : matchAt(START, text, at)?.[0];
    const start = role ? at - `:${role}:`.length : at;
    if (!opener || start < kept) return undefined;
    const from = at + opener.length;
    if (!role && isQuoted(text[at - 1], text[from])) return undefined;
    const closer = this.endOf(opener, from);
    if (!closer || closer.index === from) return undefined;
    const end = closer.index + closer[0].length;
    const span = {
      content: text.slice(from, closer.index),
      roles: [role, closer.groups?.role].filter((name) => name !== undefined),
      marks: closer.groups?.marks ?? '',
      written: asWritten(text.slice(start, end)),
    };
    return { start, end, node: this.nodeOf(opener, span) };
  }

  private nodeOf(opener: string, span: InlineSpan): RstNode {
    const { context } = this;
    const text = unescaped(span.content);
    if (opener === '*') return element('em', [text]);
    if (opener === '**') return element('strong', [text]);
    if (opener === '``') return element('code', [asWritten(span.content)]);
    if (opener === '_`') return element('span', [text], { id: context.targets.place(text) });
    if (opener === '`') return this.interpreted(span);
    const replaced = [context.substitutions.reference(text)];
    return span.marks ? reference(replaced, text, span.marks, replaced, context) : replaced[0];
  }

  private interpreted({ content, roles, marks, written }: InlineSpan): RstNode {
    if (marks && roles.length === 0) return phraseReference(content, marks, written, this.context);
    const isSound = !marks && roles.length <= 1;
    const node = isSound ? this.context.roles.apply(roles.at(0), content) : undefined;
    return node ?? element('code', [written]);
  }
}

export function inline(text: string, context: RstContext): RstNode[] {
  return new Scanner(marked(text), context).nodes();
}
