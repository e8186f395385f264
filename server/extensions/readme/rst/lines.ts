const TAB_STOP = 8;

/** Only spaces indent: a no-break or an ideographic space is text. */
export const indentOf = (line: string): number => line.search(/[^ ]|$/);

export function withoutBlankEnds(lines: readonly string[]): string[] {
  return lines.slice(Math.max(0, lines.findIndex(Boolean)), lines.findLastIndex(Boolean) + 1);
}

/** Some lines without the indentation that all have. */
export function dedented(lines: readonly string[]): string[] {
  const least = lines.reduce((indent, line) => (line ? Math.min(indent, indentOf(line)) : indent), Infinity);
  return lines.map((line) => line.slice(least));
}

function withoutTabs(line: string): string {
  let added = 0;
  return line.replace(/\t/g, (_, at: number) => {
    const width = TAB_STOP - ((at + added) % TAB_STOP);
    added += width - 1;
    return ' '.repeat(width);
  });
}

export function linesOf(source: string): string[] {
  const text = source.replace(/[\v\f]/g, ' ').replaceAll('\0', '\ufffd');
  return text.split(/\r\n?|[\n\x85\u2028\u2029]/).map((line) => withoutTabs(line).trimEnd());
}

/** The lines of a block, read from the top. None ends with white space, so a blank one is empty. */
export class BlockLines {
  /** The number of lines that have been read. Set it back to read them again. */
  at = 0;

  constructor(private readonly lines: readonly string[]) {}

  get left(): number {
    return this.lines.length - this.at;
  }

  peek(ahead = 0): string {
    return this.lines[this.at + ahead] ?? '';
  }

  take(): string {
    return this.lines[this.at++] ?? '';
  }

  takeSome(count: number): string[] {
    this.at += count;
    return this.since(this.at - count);
  }

  takeWhile(test: (line: string) => boolean): string[] {
    const start = this.at;
    while (this.left > 0 && test(this.lines[this.at])) this.at++;
    return this.since(start);
  }

  since(start: number): string[] {
    return this.lines.slice(start, this.at);
  }

  /** Passes over blank lines, and says whether any other is left. */
  hasMore(): boolean {
    while (this.left > 0 && !this.lines[this.at]) this.at++;
    return this.left > 0;
  }

  /** The indented lines from here, without their indentation. */
  indented(): string[] {
    return dedented(this.takeWhile((line) => !line || line.startsWith(' ')));
  }

  /** The rest of this line after a marker, with the indented lines that follow it. */
  afterMarker(length: number): string[] {
    const first = this.take().slice(length);
    return [first, ...this.indented()];
  }

  /** As `afterMarker`, but only up to a blank line. */
  untilBlank(length: number): string[] {
    const first = this.take().slice(length);
    return [first, ...dedented(this.takeWhile((line) => line.startsWith(' ')))];
  }

  /** A list's item, whose lines are aligned with the text after its marker. */
  item(length: number): string[] {
    if (this.peek().length <= length) return this.afterMarker(length);
    const first = this.take();
    const rest = this.takeWhile((line) => !line || indentOf(line) >= length);
    return [first, ...rest].map((line) => line.slice(length));
  }
}
