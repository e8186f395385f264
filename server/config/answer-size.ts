import { HgwebError } from '../base/errors.js';
import { expectMemory } from '../base/memory/budget.js';
import { CARRIAGE_RETURN, isBinary, NEWLINE } from '../base/text/bytes.js';
import { expectWork, spend } from '../base/work/interrupt.js';
import type { Config } from './config.js';

/* An answer can be thousands of times its input, so its size is bounded as well as what is read. */

/** What a line costs as an object, and in JSON or HTML, beside its text. */
const LINE_WEIGHT = 64;
/** The most that JSON writes for a character: \u0000. */
const ESCAPE_LENGTH = 6;
/** How many bytes of an answer are written out for one unit of work. */
const WRITTEN_AT_ONCE = 2;
/** In pieces, joined, escaped, and as bytes. */
const COPIES_OF_AN_ANSWER = 4;
// eslint-disable-next-line no-control-regex
const NEEDS_LONG_ESCAPE = /[\0-\x08\x0b\x0e-\x1f\udc80-\udcff]/u;

export function assertAnswerFits(config: Config, size: number): void {
  if (size > config.get('web.max-answer-size')) {
    throw new HgwebError(
      'too-large',
      'this answer would be larger than web.max-answer-size; ask for less, or download the file',
    );
  }
}

export function countLines(content: Buffer): number {
  let count = content.length > 0 && content[content.length - 1] !== NEWLINE ? 1 : 0;
  for (let at = content.indexOf(NEWLINE); at >= 0; at = content.indexOf(NEWLINE, at + 1)) count++;
  return count;
}

/** Whether a text has too many lines to take apart within a limit. A lone carriage return may end one too. */
export function hasTooManyLines(content: Buffer, limit: number): boolean {
  // Each byte that ends no line brings the text nearer to fitting, so the rest seldom needs a look.
  let excess = content.length - Math.floor(limit / LINE_WEIGHT);
  if (excess <= 0 || isBinary(content)) return false;
  for (let at = 0; excess > 0 && at < content.length; at++) {
    if (content[at] !== NEWLINE && (content[at] !== CARRIAGE_RETURN || content[at + 1] === NEWLINE)) excess--;
  }
  return excess > 0;
}

/** Throws if some data would be too large once written out. Its strings may be shared, so it can be far smaller. */
export function assertDataFits(config: Config, data: unknown): void {
  let size = 0;
  const weigh = (value: unknown): void => {
    spend(typeof value === 'string' ? LINE_WEIGHT + value.length : LINE_WEIGHT);
    if (typeof value === 'string') size += value.length * (NEEDS_LONG_ESCAPE.test(value) ? ESCAPE_LENGTH : 1);
    size += 4;
    if (!(value instanceof Object) || 'toJSON' in value) return;
    assertAnswerFits(config, size);
    if (Array.isArray(value)) return value.forEach(weigh);
    for (const key in value) {
      size += key.length;
      weigh((value as Record<string, unknown>)[key]);
    }
  };
  weigh(data);
  assertAnswerFits(config, size);
  expectWork(size / WRITTEN_AT_ONCE);
  expectMemory(size * COPIES_OF_AN_ANSWER);
}
