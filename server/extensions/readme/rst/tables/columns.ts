import { eastAsianWidth } from 'get-east-asian-width';
import { dedented } from '../lines.js';

/** How many columns a character takes. */
type Measure = (character: string) => number;

/** A line by its columns: a mark is with its letter, and the second column of a wide character is empty. */
export type Columns = string | readonly string[];

const NOT_ASCII = /\P{ASCII}/u;
const UNSPACED = /[\p{Mn}\p{Me}\p{Cf}]/u;
/** Of all marks this sorts last, so normalizing moves any other with a combining class before it. */
const LAST_MARK = '\u0345';

const wide: Measure = (character) => eastAsianWidth(character.codePointAt(0) ?? 0);

function hasCombiningClass(character: string): boolean {
  return UNSPACED.test(character) && !(LAST_MARK + character).normalize('NFD').startsWith(LAST_MARK);
}

const asDocutils: Measure = (character) => (hasCombiningClass(character) ? 0 : wide(character));
const asTerminal: Measure = (character) => (UNSPACED.test(character) ? 0 : wide(character));

/** Authors align their tables in any of these ways. */
const MEASURES: Measure[] = [asDocutils, asTerminal, wide, () => 1];

function columnsOf(line: string, measure: Measure): Columns {
  if (!NOT_ASCII.test(line)) return line;
  const columns: string[] = [];
  let last = 0;
  for (const character of line) {
    const width = measure(character);
    if (width === 0 && columns.length > 0) columns[last] += character;
    else last = columns.push(character) - 1;
    if (width > 1) columns.push('');
  }
  return columns;
}

export const widthOf = (line: string): number => columnsOf(line, asDocutils).length;

/** What `read` gives for the first way of measuring by which the lines make sense. */
export function measured<T>(lines: readonly string[], read: (rows: Columns[]) => T | undefined): T | undefined {
  const isAscii = !lines.some((line) => NOT_ASCII.test(line));
  for (const measure of isAscii ? [asDocutils] : MEASURES) {
    const result = read(lines.map((line) => columnsOf(line, measure)));
    if (result) return result;
  }
  return undefined;
}

export function between(row: Columns, start: number, end: number): string {
  const part = row.slice(start, end);
  return typeof part === 'string' ? part : part.join('');
}

export function cellLines(rows: readonly Columns[], start: number, end: number): string[] {
  return dedented(rows.map((row) => between(row, start, end).trimEnd()));
}
