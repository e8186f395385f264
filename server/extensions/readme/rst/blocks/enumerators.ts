/** As an `ol` names them, and `#` for an automatic one. */
type Sequence = '1' | 'a' | 'A' | 'i' | 'I' | '#';

export interface Enumerator {
  /** With the spaces after it. */
  readonly length: number;
  /** The punctuation around it. */
  readonly format: string;
  readonly sequence: Sequence;
  readonly ordinal: number;
}

const ENUMERATOR = /^(\(?)(\d{1,15}|[a-zA-Z#]|[ivxlcdm]+|[IVXLCDM]+)([.)])(?: +|$)/;
const ROMAN = /^m{0,4}(cm|cd|d?c{0,3})(xc|xl|l?x{0,3})(ix|iv|v?i{0,3})$/;
const NUMERALS: Record<string, number> = { i: 1, v: 5, x: 10, l: 50, c: 100, d: 500, m: 1000 };
const ALPHABET = 'abcdefghijklmnopqrstuvwxyz';

function romanValue(numeral: string): number {
  if (!ROMAN.test(numeral)) return NaN;
  const values = Array.from(numeral, (letter) => NUMERALS[letter]);
  return values.reduce((sum, value, i) => (value < values[i + 1] ? sum - value : sum + value), 0);
}

/** A single letter goes on as its list began. At the start only "i" is a Roman numeral. */
function sequenceOf(text: string, expected: Sequence | undefined): Sequence {
  if (text === '#') return '#';
  if (/\d/.test(text)) return '1';
  const lower = text.toLowerCase();
  const [alphabetic, roman] = text === lower ? (['a', 'i'] as const) : (['A', 'I'] as const);
  if (text.length > 1 || (expected === roman && lower in NUMERALS)) return roman;
  return lower === 'i' && expected !== alphabetic ? roman : alphabetic;
}

function ordinalOf(text: string, sequence: Sequence): number {
  if (sequence === '#') return 1;
  if (sequence === '1') return Number(text);
  const lower = text.toLowerCase();
  return sequence.toLowerCase() === 'a' ? ALPHABET.indexOf(lower) + 1 : romanValue(lower);
}

export function enumeratorOf(line: string, expected?: Sequence): Enumerator | undefined {
  const match = ENUMERATOR.exec(line);
  if (!match) return undefined;
  const [{ length }, before, text, after] = match;
  const format = before + after;
  const sequence = sequenceOf(text, expected);
  const ordinal = ordinalOf(text, sequence);
  return format === '(.' || Number.isNaN(ordinal) ? undefined : { length, format, sequence, ordinal };
}

/** The enumerator that a line starts with, if it is the next after `last`. */
export function nextEnumerator(line: string, last: Enumerator): Enumerator | undefined {
  const next = enumeratorOf(line, last.sequence);
  if (next?.format !== last.format) return undefined;
  const isNext = next.sequence === last.sequence && next.ordinal === last.ordinal + 1;
  return isNext || next.sequence === '#' ? next : undefined;
}
