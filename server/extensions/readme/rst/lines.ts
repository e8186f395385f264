export const indentOf = (line: string): number => line.length - line.trimStart().length;

/** Some lines without the indentation that all have, and without blank ones at either end. */
export function dedented(lines: readonly string[]): string[] {
  const filled = lines.slice(Math.max(0, lines.findIndex(Boolean)), lines.findLastIndex(Boolean) + 1);
  const least = filled.reduce((indent, line) => (line ? Math.min(indent, indentOf(line)) : indent), Infinity);
  return filled.map((line) => line.slice(least));
}

/** The lines of a block, read from the top. None ends with white space, so a blank one is empty. */
export class Lines {
  private at = 0;

  constructor(private readonly lines: readonly string[]) {}

  peek(ahead = 0): string {
    return this.lines[this.at + ahead] ?? '';
  }

  take(): string {
    return this.lines[this.at++] ?? '';
  }

  takeWhile(test: (line: string) => boolean): string[] {
    const start = this.at;
    while (this.at < this.lines.length && test(this.lines[this.at])) this.at++;
    return this.lines.slice(start, this.at);
  }

  /** Passes over blank lines, and says whether any other is left. */
  hasMore(): boolean {
    this.takeWhile((line) => !line);
    return this.at < this.lines.length;
  }

  indented(): string[] {
    return this.takeWhile((line) => !line || line.startsWith(' '));
  }

  /** The rest of this line after a marker, with the indented lines that follow it. */
  item(markerLength: number): string[] {
    const first = this.take().slice(markerLength);
    const rest = this.indented();
    const indent = rest.reduce(
      (least, line) => (line ? Math.min(least, indentOf(line)) : least),
      first.endsWith('::') ? markerLength : Infinity,
    );
    return [first, ...rest.map((line) => line.slice(indent))];
  }
}
