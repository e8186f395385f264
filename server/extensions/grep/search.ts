import { checkpoint, HgwebError, type Path, type TreeFile, type Web } from '../../index.js';
import type { Find, Finder, MatchRange } from './finder.js';

/** One line in which a match starts. */
export interface Match {
  path: Path;
  /** From 1. */
  line: number;
  /** The line without its end; of a very long one, the part around the match, which starts at `offset`. */
  text: string;
  offset: number;
  /** The matches within `text`. */
  ranges: MatchRange[];
}

export interface Found {
  matches: Match[];
  /** Whether it stopped at a limit, before the last file. */
  truncated: boolean;
  /** How many files were passed over, as too large or not available. */
  skipped: number;
}

/** Where a search begins, or where it stopped at a limit. */
export interface LinePlace {
  readonly path: Path;
  readonly line: number;
}

const LONGEST_TEXT = 1000;
const LEAD = 80;
const MOST_MARKS = 20;
const MILLISECONDS = 1000;

function endOfLine(text: string, from: number): number {
  const end = text.indexOf('\n', from);
  return end < 0 ? text.length : end;
}

/** The places of the matches from `first` on that start before `end`, as far as they are worth marking. */
function marksFrom(first: MatchRange, end: number, find: Find): { marks: MatchRange[]; after: MatchRange | undefined } {
  const marks: MatchRange[] = [];
  let found: MatchRange | undefined = first;
  while (found && found[0] < end && found[1] > found[0] && marks.length < MOST_MARKS) {
    marks.push(found);
    found = find(found[1]);
  }
  return { marks, after: found };
}

function* matchesIn(path: Path, text: string, find: Find): Generator<Match> {
  // Nothing follows a last newline, so an empty match there is in no line.
  const lastPlace = text.endsWith('\n') ? text.length - 1 : text.length;
  let line = 1;
  let start = 0;
  let found = find(0);
  while (found && found[0] <= lastPlace) {
    checkpoint();
    let end = endOfLine(text, start);
    while (end < found[0]) {
      line++;
      start = end + 1;
      end = endOfLine(text, start);
    }
    const from = end - start > LONGEST_TEXT ? Math.max(start, found[0] - LEAD) : start;
    const shown = text.slice(from, Math.min(end, from + LONGEST_TEXT)).replace(/\r$/, '');
    const { marks, after } = marksFrom(found, from + shown.length, find);
    const ranges = marks.map((mark): MatchRange => [mark[0] - from, Math.min(mark[1] - from, shown.length)]);
    yield { path, line, text: shown, offset: from - start, ranges };

    // As in `hg grep`, the search goes on in the line after the one where the match ends.
    const next = endOfLine(text, found[1]) + 1;
    if (next >= text.length) return;
    found = after && after[0] < next ? find(next) : after;
  }
}

/** Undefined if the file is too large, censored or missing. */
function searchableBytes(file: TreeFile, web: Web): Buffer | undefined {
  try {
    return file.size() > web.setting<'size'>('grep.max-file-size') ? undefined : file.open().read();
  } catch (error) {
    if (error instanceof HgwebError && error.status < 500) return undefined;
    throw error;
  }
}

/** Undefined for a binary file. A page counts lines as the file's own page does, where a lone carriage return ends one. */
function textOf(bytes: Buffer, web: Web): string | undefined {
  const text = web.decodeText(bytes);
  return web.style === 'html' ? text?.replace(/\r(?!\n)/g, '\n') : text;
}

function limitIn(web: Web, parameter: string): number {
  const limit = Number(web.params.get(parameter) || Infinity);
  if (!(limit >= 0)) throw web.error('bad-request', `${parameter} must be a number that is not negative`);
  return limit;
}

/** Searches from `start` on, if that is given. `rest` is where the next page starts. */
export function searchFiles(
  files: Iterable<TreeFile>,
  finder: Finder,
  web: Web,
  start?: LinePlace,
): Found & { rest?: LinePlace } {
  const found: Found = { matches: [], truncated: false, skipped: 0 };
  const most = Math.min(web.setting<'integer'>('grep.max-matches'), Math.max(1, limitIn(web, 'limit')));
  const ends = performance.now() + limitIn(web, 'timeout') * MILLISECONDS;
  const room = web.setting<'size'>('grep.max-total-size');
  let read = 0;
  let hasBegun = !start;
  for (const file of files) {
    checkpoint();
    const { path } = file;
    hasBegun ||= path === start?.path;
    if (!hasBegun) continue;
    if (read > room) return { ...found, truncated: true, rest: { path, line: 1 } };
    // Each page reads at least one file, or a search might never end.
    if (read > 0 && performance.now() >= ends) {
      web.uncacheable();
      return { ...found, truncated: true, rest: { path, line: 1 } };
    }
    const bytes = web.unlessDamaged(() => searchableBytes(file, web));
    if (!bytes) found.skipped++;
    read += bytes?.length ?? 0;
    const text = bytes && textOf(bytes, web);
    if (!text) continue;
    for (const match of matchesIn(path, text, finder(text))) {
      const { line } = match;
      if (path === start?.path && line < start.line) continue;
      if (found.matches.length >= most)
        return { ...found, truncated: true, rest: most > 0 ? { path, line } : undefined };
      found.matches.push(match);
    }
  }
  return found;
}
