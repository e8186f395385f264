import type { Path } from '../base/text/bytes.js';
import { diffOptions } from '../commands/parts/diff/data.js';
import type { Web } from '../registrar/web.js';
import type { Comparison } from '../repo/files/changes.js';
import type { LineRange } from '../repo/files/line-history.js';
import { linesOf, patches, touches } from '../repo/files/patch.js';
import { asBytes } from '../templater/filters.js';
import { Rows } from '../templater/lists.js';
import type { Keywords } from '../templater/values.js';
import { stripes } from './paging.js';

export interface FileStat {
  readonly path: Path;
  readonly added: number;
  readonly removed: number;
}

/** The lines added and removed in each file that a diff says anything about. */
export function diffStats(web: Web, comparison: Comparison): FileStat[] {
  const stats: FileStat[] = [];
  for (const { path, header, hunks, binary } of patches(comparison, diffOptions(web))) {
    if (header.length === 1 && hunks.length === 0 && !binary) continue;
    const count = (sign: string): number =>
      hunks.reduce((sum, { lines }) => sum + lines.filter((line) => line[0] === sign).length, 0);
    stats.push({ path, added: count('+'), removed: count('-') });
  }
  return stats;
}

export function totalOf(stats: readonly FileStat[], field: 'added' | 'removed'): number {
  return stats.reduce((sum, stat) => sum + stat[field], 0);
}

const LINE_TEMPLATES: Record<string, string> = { '+': 'difflineplus', '-': 'difflineminus', '@': 'difflineat' };

interface DiffLine {
  readonly line: string;
}

function lineRows(lines: string[], block: number, idPrefix: string): Rows {
  const keywordsOf = (line: string, i: number): Keywords => {
    const number = `${block}.${i + 1}`;
    return { line: asBytes(line), lineno: i + 1, lineid: `${idPrefix}l${number}`, linenumber: number.padStart(8) };
  };
  return new Rows(
    () => lines.map(keywordsOf),
    (keywords) => LINE_TEMPLATES[(keywords as DiffLine).line[0]] ?? 'diffline',
  );
}

/** A block for each file. Only the raw style has its "diff" line. */
export function diffRows(
  web: Web,
  comparison: () => Comparison,
  place: { idPrefix?: string; within?: LineRange } = {},
): Rows {
  const { idPrefix = '', within } = place;
  return new Rows(function* () {
    const parity = stripes(web.config);
    let blockno = 0;
    for (const patch of patches(comparison(), diffOptions(web))) {
      blockno++;
      const hunks = patch.hunks.filter((hunk) => !within || touches(hunk, within));
      const lines = linesOf({ ...patch, hunks }).slice(web.style === 'raw' ? 0 : 1);
      if (lines.length > 0) yield { parity: parity(), blockno, lines: lineRows(lines, blockno, idPrefix) };
    }
  }, 'diffblock');
}
