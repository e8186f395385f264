import { checkpoint, HgwebError, isBinary, type Path, type TreeFile, type Web } from '../../index.js';
import type { Finder } from './finder.js';

/** One line in which a match starts. */
export interface Match {
  path: Path;
  /** From 1. */
  line: number;
  /** The line without its end; of a very long one, the part around the match, which starts at `offset`. */
  text: string;
  offset: number;
  /** The matches within `text`. */
  ranges: [start: number, end: number][];
}

export interface Found {
  matches: Match[];
  /** Whether it stopped at a limit, before the last file. */
  truncated: boolean;
  /** How many files were passed over, as too large or not available. */
  skipped: number;
}

const LONGEST_TEXT = 1000;
const LEAD = 80;
const MOST_MARKS = 20;

function* matchesIn(path: Path, text: string, finder: Finder): Generator<Match> {
  const find = finder(text);
  const endOfLine = (from: number): number => (text.indexOf('\n', from) + 1 || text.length + 1) - 1;
  let [line, start] = [1, 0];
  for (let found = find(0); found && (found[0] < text.length || !text.endsWith('\n'));) {
    checkpoint();
    let end = endOfLine(start);
    for (; end < found[0]; end = endOfLine(start)) [line, start] = [line + 1, end + 1];
    // As in `hg grep`, the search goes on in the line after the one where the match ends.
    const next = endOfLine(found[1]) + 1;
    const from = end - start > LONGEST_TEXT ? Math.max(start, found[0] - LEAD) : start;
    const shown = text.slice(from, Math.min(end, from + LONGEST_TEXT)).replace(/\r$/, '');
    const ranges: Match['ranges'] = [];
    while (found && found[0] < next && found[1] > found[0] && ranges.length < MOST_MARKS) {
      if (found[0] - from < shown.length) ranges.push([found[0] - from, Math.min(found[1] - from, shown.length)]);
      found = found[0] - from < shown.length ? find(found[1]) : [found[0], found[0]];
    }
    yield { path, line, text: shown, offset: from - start, ranges };
    if (found && found[0] < next) found = next < text.length ? find(next) : undefined;
  }
}

function contentOf(file: TreeFile, web: Web): Buffer | undefined {
  try {
    return file.size() > web.setting<'size'>('grep.max-file-size') ? undefined : file.open().read();
  } catch (error) {
    if (error instanceof HgwebError && error.status < 500) return undefined;
    throw error;
  }
}

export function searchFiles(files: Iterable<TreeFile>, finder: Finder, web: Web): Found {
  const found: Found = { matches: [], truncated: false, skipped: 0 };
  const most = web.setting<'integer'>('grep.max-matches');
  let room = web.setting<'size'>('grep.max-total-size');
  for (const file of files) {
    checkpoint();
    if (room < 0) return { ...found, truncated: true };
    const bytes = contentOf(file, web);
    if (!bytes) found.skipped++;
    room -= bytes?.length ?? 0;
    if (!bytes?.length || isBinary(bytes)) continue;
    for (const match of matchesIn(file.path, web.decode(bytes), finder)) {
      if (found.matches.length >= most) return { ...found, truncated: true };
      found.matches.push(match);
    }
  }
  return found;
}
