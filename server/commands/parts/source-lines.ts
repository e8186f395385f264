import { isUtf8 } from 'node:buffer';
import { isBinary } from '../../base/text/bytes.js';
import { REPLACING_WORK, spend } from '../../base/work/interrupt.js';
import { encode, markupOf, type Encoded, type Markup } from '../../html/markup.js';
import type { Web } from '../../registrar/web.js';

/** Beside its text, a row weighs this much against `web.max-page-text`. */
const ROW_WEIGHT = 20;
const OPENINGS_KEPT = 10_000;
const openings: string[] = [];

/** What ends one row and opens the next. These are the same for every file, and a page has thousands. */
function opening(number: number): string {
  while (openings.length <= Math.min(number, OPENINGS_KEPT)) openings.push(makeOpening(openings.length));
  return number < openings.length ? openings[number] : makeOpening(number);
}

function makeOpening(number: number): string {
  return ['</code></div><div id="l', number, '"><a href="#l', number, '">', number, '</a><code>'].join('');
}

const ROW_END = '</code></div>';

/** A replacement cannot be interrupted, so a long text is escaped about this much at a time. */
const STEP = 64 << 10;

function escaped(source: Encoded, returnEndsLine: boolean): Encoded {
  let text = '';
  for (let start = 0; start < source.length;) {
    const end = start + STEP + Number(source.startsWith('\r\n', start + STEP - 1));
    let part = source.slice(start, end);
    spend(part.length * REPLACING_WORK);
    if (part.includes('\r'))
      part = part.replace(/\r\n?/g, (ending) => (returnEndsLine || ending.length > 1 ? '\n' : ' '));
    text += part.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
    start = end;
  }
  return text === '' || text.endsWith('\n') ? text : `${text}\n`;
}

/** A file's text as numbered rows. It is escaped as a whole, and each row is a slice of that. */
export class SourceLines {
  private readonly text: Encoded;
  private readonly starts = [0];

  /** In a file's own page a lone carriage return ends a line; in an annotation it does not. */
  constructor(source: Encoded, returnEndsLine: boolean) {
    const text = (this.text = escaped(source, returnEndsLine));
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) this.starts.push(at + 1);
  }

  get length(): number {
    return this.starts.length - 1;
  }

  /** The lines [start, end), with their numbers and anchors. */
  rows(start = 0, end = this.length): Markup {
    const { text, starts } = this;
    let rows = opening(start + 1).slice(ROW_END.length) + text.slice(starts[start], starts[start + 1]);
    for (let i = start + 1; i < end; i++) {
      spend(ROW_WEIGHT);
      rows += opening(i + 1) + text.slice(starts[i], starts[i + 1]);
    }
    return markupOf(rows + ROW_END);
  }
}

/** The lines of a file for a page, or why there are none. */
export function sourceLines(
  web: Web,
  size: number,
  read: () => Buffer,
  returnEndsLine: boolean,
): { lines?: SourceLines; note?: 'large' | 'binary' } {
  const room = web.config.get('web.max-page-text');
  if (size > room) return { note: 'large' };
  const bytes = web.repository.charset.narrowed(read());
  if (isBinary(bytes)) return { note: 'binary' };
  const lines = new SourceLines(isUtf8(bytes) ? bytes.toString('latin1') : encode(web.decode(bytes)), returnEndsLine);
  return lines.length * ROW_WEIGHT > room ? { note: 'large' } : { lines };
}
