import { checkpoint, expectWork } from '../base/work/interrupt.js';

/* Text in columns, as Mercurial's `fill` and `pad` lay it out. All of it is readable text, not bytes. */

const WIDE =
  /[\u1100-\u115f\u2e80-\u303e\u3041-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{1f300}-\u{1f64f}\u{1f900}-\u{1f9ff}\u{20000}-\u{3fffd}]/gu;
/** A line may end after white space, and after a hyphen between two words. */
const BREAKS = /( +)|(?<=\p{L}{2}-|\p{L}-\p{L}-)(?=\p{L}-?\p{L})|(?<=[\w!"'&.,?])(-{2,})(?=\w)/u;
/** A blank line, or the start of an item in a list. */
const PARAGRAPH_END = /(\n\n|\n\s*[-*]\s*)/;
const LEAST_WIDTH = 78;
const CHARACTER_WORK = 8;

export function widthOf(text: string): number {
  expectWork(text.length * CHARACTER_WORK);
  return [...text].length + (text.match(WIDE)?.length ?? 0);
}

/** The longest start of some text that fits a number of columns. */
export function fitting(text: string, columns: number): string {
  let kept = '';
  let width = 0;
  for (const character of text) {
    width += widthOf(character);
    if (width > columns) break;
    kept += character;
  }
  return kept;
}

function wrapped(paragraph: string, wanted: number, firstIndent = '', indent = ''): string {
  const longestIndent = Math.max(firstIndent.length, indent.length);
  const width = wanted > longestIndent ? wanted : Math.max(LEAST_WIDTH, longestIndent + 1);
  const words = paragraph
    .replace(/[\t-\r]/g, ' ')
    .split(BREAKS)
    .filter(Boolean)
    .reverse();
  const lines: string[] = [];
  while (words.length > 0) {
    checkpoint();
    const start = lines.length > 0 ? indent : firstIndent;
    if (lines.length > 0 && words[words.length - 1].startsWith(' ')) words.pop();
    let line = '';
    let room = width - start.length;
    for (let word = words.pop(); word !== undefined; word = words.pop()) {
      const needed = widthOf(word);
      // A word that no line can hold is cut wherever this one ends.
      const head = needed > width - start.length ? fitting(word, Math.max(room, line ? 0 : 2)) : '';
      line += needed <= room ? word : head;
      if (needed > room && head !== word) words.push(word.slice(head.length));
      if (needed > room) break;
      room -= needed;
    }
    if (line.trimEnd()) lines.push(start + line.trimEnd());
  }
  return lines.join('\n');
}

export function filled(text: string, width: number, firstIndent = '', indent = ''): string {
  // A long word, or a long run of white space, is gone through once for each line.
  expectWork(text.length ** 2 / LEAST_WIDTH);
  const parts = text.split(PARAGRAPH_END);
  const last = parts.pop() ?? '';
  parts.push(last.trimEnd(), last.slice(last.trimEnd().length));
  const fill = (paragraph: string): string =>
    wrapped(wrapped(paragraph, width).replace(/  +/g, ' '), width, firstIndent, indent);
  return parts.map((part, i) => (i % 2 ? part : fill(part))).join('');
}
