import { fromBytes } from '../../../base/text/bytes.js';
import { splitLines, withoutLineEnd } from '../../../base/text/text.js';
import type { Web } from '../../../registrar/web.js';
import type { Hunk } from '../../../repo/diff/hunks.js';
import type { Gap, HunkRows, Row } from './rows.js';

interface GapContext {
  /** What the ids of the file's lines start with. */
  readonly anchor: string;
  /** The page with this file's gaps filled. */
  readonly href: string;
  /** How many lines the new text has, and that text if the gaps are to be filled. */
  readonly length: number;
  readonly text: Buffer | undefined;
}

/** Notes on each hunk the lines of the new text that lie between it and its neighbours. */
export function addGaps(web: Web, shown: HunkRows[], hunks: readonly Hunk[], place: GapContext): void {
  const lines = place.text && splitLines(fromBytes(place.text));
  /** The new text's lines [start, end), which have numbers `shift` higher in the old one. */
  const gap = (start: number, end: number, shift: number): Gap | undefined => {
    if (end <= start) return undefined;
    const id = `${place.anchor}g${start + 1}`;
    const rows = lines?.slice(start, end).map((line, i): Row => {
      const number = start + i + 1;
      const text = web.repository.charset.readable(withoutLineEnd(line));
      return { kind: 'same', id: `${place.anchor}n${number}`, old: number + shift, new: number, text };
    });
    return { id, length: end - start, href: `${place.href}#${id}`, rows };
  };
  let [reached, shift] = [0, 0];
  hunks.forEach(({ oldStart, oldLength, newStart, newLength }, i) => {
    const [oldFrom, newFrom] = [oldStart - Math.sign(oldLength), newStart - Math.sign(newLength)];
    shown[i].above = gap(reached, newFrom, oldFrom - newFrom);
    reached = newFrom + newLength;
    shift = oldFrom + oldLength - reached;
  });
  shown[shown.length - 1].below = gap(reached, place.length, shift);
}
