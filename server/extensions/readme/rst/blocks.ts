import { checkpoint } from '../../../index.js';
import { slugOf } from '../document.js';
import { directive, preformatted, type Writer } from './directives.js';
import { escaped, Inline, nameKey, TooLong } from './inline.js';
import { dedented, Lines } from './lines.js';
import { GRID_BORDER, gridTable, SIMPLE_BORDER, simpleTable, type Table } from './tables.js';

/* The reStructuredText that READMEs use. What it gives is HTML that is not yet safe. */

const BULLET = /^[-*+•](?: +|$)/;
const NUMBER = /^(?:\((?:\d{1,9}|[#a-z])\)|(?:\d{1,9}|[#a-z])[.)]) +/;
const FIELD = /^:([^:`]{1,100}):(?: +|$)/;
const EXPLICIT = /^\.\.(?: +|$)/;
const TARGET = /^_(?:`([^`]+)`|([^:]+)):(?: |$)/;
const DIRECTIVE = /^(?:\|([^|]+)\| +)?([\w:.+-]{1,60}?) ?::(?: +|$)/;
const DEEPEST = 24;

const isRule = (line: string): boolean => /^[!-/:-@[-`{-~]{2}/.test(line) && line === line[0].repeat(line.length);

class Blocks implements Writer {
  readonly inline: Inline;
  /** The adornments of titles, in the order in which they first came. */
  private readonly levels: string[] = [];
  private depth = 0;

  constructor(room: number) {
    this.inline = new Inline(room);
  }

  /** Targets and substitutions may be used before they are defined. */
  define(all: readonly string[]): void {
    const { targets, anonymous, substitutions } = this.inline;
    const lines = new Lines(all);
    while (lines.hasMore()) {
      if (isRule(lines.peek(1))) targets.set(nameKey(lines.peek()), targets.get(nameKey(lines.peek())) ?? '');
      const marker = /^ *(?:\.\. +(?=[_|])|(?=__ ))/.exec(lines.peek())?.[0];
      if (marker === undefined) {
        lines.take();
        continue;
      }
      const deeper = ' '.repeat(marker.search(/[^ ]|$/) + 1);
      const block = [
        lines.take().slice(marker.length),
        ...dedented(lines.takeWhile((line) => line.startsWith(deeper))),
      ];
      const text = block.join(' ');
      const [target, made] = [TARGET.exec(text), DIRECTIVE.exec(block[0])];
      if (/^__:? /.test(text)) anonymous.push(text.slice(3).trim());
      else if (target) targets.set(nameKey(target[1] ?? target[2]), text.slice(target[0].length).trim());
      else if (made?.[1])
        substitutions.set(nameKey(made[1]), () =>
          directive(made[2], [block[0].slice(made[0].length), ...block.slice(1)], this, true),
        );
    }
  }

  private title(lines: Lines): string | undefined {
    const isOverlined = isRule(lines.peek()) && lines.peek(1) !== '' && lines.peek(2) === lines.peek();
    const rule = lines.peek(isOverlined ? 0 : 1);
    if (!isOverlined && (!isRule(rule) || rule.length < Math.min(4, lines.peek().length))) return undefined;
    if (isOverlined) lines.take();
    const text = lines.take().trim();
    lines.take();
    const style = rule[0] + String(isOverlined);
    const level = Math.min(6, this.levels.indexOf(style) + 1 || this.levels.push(style));
    return `<h${level}>${this.inline.render(text)}</h${level}>`;
  }

  private list(lines: Lines, marker: RegExp, tag: string, attributes = ''): string {
    let html = '';
    while (lines.hasMore() && marker.test(lines.peek()))
      html += `<li>${this.blocks(lines.item(marker.exec(lines.peek())?.[0].length ?? 0))}</li>`;
    return `<${tag}${attributes}>${html}</${tag}>`;
  }

  private term(term: string, definition: readonly string[]): string {
    return `<dl><dt>${this.inline.render(term)}</dt><dd>${this.blocks(definition)}</dd></dl>`;
  }

  private explicit(lines: Lines): string {
    const [first, ...rest] = [lines.take().replace(EXPLICIT, ''), ...lines.indented()];
    const block = [first, ...(rest[0] === '' ? [''] : []), ...dedented(rest)];
    const [made, target, note] = [DIRECTIVE.exec(first), TARGET.exec(first), /^(\[[^\]]+\]) +/.exec(first)];
    if (target)
      return target[0].length < first.length || rest[0]
        ? ''
        : `<a name="${escaped(slugOf(nameKey(target[1] ?? target[2])))}"></a>`;
    if (note) return this.term(note[1], [first.slice(note[0].length), ...block.slice(1)]);
    // Anything else is a definition or a comment.
    return made && !made[1]
      ? directive(made[2].toLowerCase(), [first.slice(made[0].length), ...block.slice(1)], this)
      : '';
  }

  private table({ rows, headRows }: Table): string {
    const rowOf = (cells: string[][], i: number): string =>
      cells.map((cell) => this.inline.spend(i < headRows ? '<th>' : '<td>') + this.blocks(cell)).join('');
    return `<table>${rows.map((cells, i) => `<tr>${rowOf(cells, i)}`).join('')}</table>`;
  }

  private paragraph(lines: Lines): string {
    const text = lines.takeWhile((line) => line !== '' && !line.startsWith(' ')).join('\n');
    if (!text.endsWith('::')) return `<p>${this.inline.render(text)}</p>`;
    const lead = /(^|\s)::$/.test(text) ? text.slice(0, -2).trim() : text.slice(0, -1);
    return (lead && `<p>${this.inline.render(lead)}</p>`) + preformatted(lines.indented());
  }

  private block(lines: Lines): string {
    const line = lines.peek();
    if (line.startsWith(' ')) return `<blockquote>${this.blocks(dedented(lines.indented()))}</blockquote>`;
    if (EXPLICIT.test(line) || line.startsWith('__ ')) return this.explicit(lines);
    if (BULLET.test(line)) return this.list(lines, BULLET, 'ul');
    if (SIMPLE_BORDER.test(line)) return this.table(simpleTable(lines));
    const title = this.title(lines);
    if (title) return title;
    if (isRule(line) && line.length >= 4 && lines.take()) return '<hr>';
    if (NUMBER.test(line) && (/^( |$)/.test(lines.peek(1)) || NUMBER.test(lines.peek(1))))
      return this.list(
        lines,
        NUMBER,
        'ol',
        /^\(?[a-z]/.test(line) ? ' type="a"' : ` start="${/^\(?(\d+)/.exec(line)?.[1] ?? 1}"`,
      );
    if (line.startsWith('>>>')) return preformatted(lines.takeWhile(Boolean));
    if (GRID_BORDER.test(line)) {
      const drawn = lines.takeWhile(Boolean);
      const table = gridTable(drawn);
      return table ? this.table(table) : preformatted(drawn);
    }
    if (/^\|( |$)/.test(line)) {
      const verses = lines
        .takeWhile(Boolean)
        .join('\n')
        .split(/^\|(?: |$)/m);
      return `<p>${verses
        .slice(1)
        .map((verse) => this.inline.render(verse))
        .join('<br>')}</p>`;
    }
    const field = FIELD.exec(line);
    if (field) return this.term(field[1], lines.item(field[0].length));
    if (lines.peek(1).startsWith(' ') && !line.endsWith('::'))
      return this.term(lines.take(), dedented(lines.indented()));
    return this.paragraph(lines);
  }

  blocks(all: readonly string[]): string {
    if (this.depth >= DEEPEST) return preformatted(all);
    const lines = new Lines(all);
    let html = '';
    this.depth++;
    while (lines.hasMore()) {
      checkpoint();
      html += this.block(lines);
    }
    this.depth--;
    return html;
  }
}

/** Undefined if the result would be longer than `room`. */
export function rstToHtml(source: string, room: number): string | undefined {
  const lines = source.split(/\r\n?|\n/).map((line) =>
    line
      .replaceAll('\t', '        ')
      .replace(/[^\S ]/g, ' ')
      .trimEnd(),
  );
  const writer = new Blocks(room);
  try {
    writer.define(lines);
    return writer.blocks(lines);
  } catch (error) {
    if (error instanceof TooLong) return undefined;
    throw error;
  }
}
