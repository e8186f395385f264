import { countLeading, ensure, Triples } from '../../base/collections.js';
import { HgwebError } from '../../base/errors.js';
import type { Path, Rev } from '../../base/text/bytes.js';
import { checkpoint, spend } from '../../base/work/interrupt.js';
import { StoredFileRevision } from '../core/file-revision.js';
import type { FileRevision } from '../core/model.js';
import { BLOCK_FIELDS } from '../diff/match.js';
import { pairingsUpTo, PARENT_SLOTS, type PairingOptions, type Pairings } from './file-pairings.js';

/** Consecutive lines of the annotated file that one file revision introduced. Lines count from 0. */
export interface Origin {
  readonly file: FileRevision;
  /** Where they start in the annotated file. */
  readonly line: number;
  /** Where they start in `file`. */
  readonly originalLine: number;
  readonly length: number;
}

/** Triples of (start in some revision, length, start in the annotated file): lines still traced. */
type Traces = Triples;

/** More renames than this behind one file can only be a loop in a damaged store. */
const MAX_RENAMES = 100_000;

/** Moves the lines that a parent shares into its traces, and the others into `rest`. */
function handOver(
  { values: traces, length }: Traces,
  { blocks, starts }: Pairings,
  slot: number,
  parent: Traces,
  rest: Traces,
): void {
  spend(length);
  const first = starts[slot];
  const last = starts[slot + 1] - BLOCK_FIELDS;
  let at = first;
  for (let t = 0; t < length; t += 3) {
    let start = traces[t];
    const end = start + traces[t + 1];
    const shift = traces[t + 2] - start;
    // Traces are mostly in order, so the search goes on from the last one's block.
    while (at > first && blocks[at + 1] > start) at -= BLOCK_FIELDS;
    while (start < end) {
      while (at < last && blocks[at + 1] + blocks[at + 2] <= start) at += BLOCK_FIELDS;
      const from = blocks[at + 1];
      const shared = start >= from && start < from + blocks[at + 2];
      const nextShared = start < from ? from : end;
      const stop = Math.min(end, shared ? from + blocks[at + 2] : nextShared);
      if (shared) parent.push(blocks[at] + start - from, stop - start, start + shift);
      else rest.push(start, stop - start, start + shift);
      start = stop;
    }
  }
}

/**
 * Finds where each line comes from, through merges and renames. It follows the lines back from
 * child to parent, and stops as soon as none is left; where both parents share a line, the second
 * has it.
 */
export function annotate(file: FileRevision, lineCount: number, options: PairingOptions): Origin[] {
  const { repo } = file;
  const origins: Origin[] = [];
  const waiting = new Map<Path, Map<Rev, Traces>>();
  // A long file's thousands of traces pass through every revision, so their lists are reused.
  const spare: Traces[] = [];
  const emptyTraces = (): Traces => spare.pop() ?? new Triples();
  const release = (traces: Traces): void => {
    traces.length = 0;
    spare.push(traces);
  };
  const tracesIn = (revs: Map<Rev, Traces>, rev: Rev): Traces => ensure(revs, rev, emptyTraces);
  const tracesOf = ({ path, rev }: FileRevision): Traces => {
    if (!waiting.has(path)) waiting.set(path, new Map());
    return tracesIn(waiting.get(path) as Map<Rev, Traces>, rev);
  };
  if (lineCount > 0) tracesOf(file).push(0, lineCount, 0);

  let renames = 0;
  for (const [path, revs] of waiting) {
    waiting.delete(path);
    if (++renames > MAX_RENAMES) throw new HgwebError('corrupt', `the copies behind ${file.path} form a loop`);
    const filelog = repo.store.filelog(path);
    const top = Math.max(...revs.keys());
    const pairings = pairingsUpTo(repo, path, top, options);
    for (let rev = top; revs.size > 0; rev--) {
      let traces = revs.get(rev);
      if (!traces) continue;
      revs.delete(rev);
      checkpoint();
      pairings.assertPaired(rev);
      for (let slot = (rev + 1) * PARENT_SLOTS - 1; slot >= rev * PARENT_SLOTS && traces.length > 0; slot--) {
        const parent = pairings.parents[slot];
        if (parent === undefined) continue;
        const theirs =
          typeof parent === 'number'
            ? tracesIn(revs, parent)
            : tracesOf(new StoredFileRevision(repo, parent.path, parent.node));
        const rest = emptyTraces();
        handOver(traces, pairings, slot, theirs, rest);
        release(traces);
        traces = rest;
      }
      const { values, length } = traces;
      const origin = length > 0 && StoredFileRevision.at(repo, path, filelog, rev);
      for (let t = 0; origin && t < length; t += 3)
        origins.push({ file: origin, originalLine: values[t], length: values[t + 1], line: values[t + 2] });
      release(traces);
    }
  }
  return origins.sort((a, b) => a.line - b.line);
}

/**
 * The version that a file revision changed, and where a line that it introduced falls there: on the
 * line that it replaced, or else on the one before. Undefined for a file's first version.
 */
export function versionBefore(
  file: FileRevision,
  options: PairingOptions,
): { file: FileRevision; lineOf: (line: number) => number } | undefined {
  const { blocks, starts, parents } = pairingsUpTo(file.repo, file.path, file.rev, options);
  const slot = file.rev * PARENT_SLOTS;
  const parent = parents[slot];
  if (parent === undefined) return undefined;
  const first = starts[slot];
  const count = (starts[slot + 1] - first) / BLOCK_FIELDS;
  return {
    file:
      typeof parent === 'number'
        ? StoredFileRevision.at(file.repo, file.path, file.filelog, parent)
        : new StoredFileRevision(file.repo, parent.path, parent.node),
    lineOf(line) {
      const passed = countLeading(count - 1, (i) => blocks[first + i * BLOCK_FIELDS + 1] <= line);
      const next = first + passed * BLOCK_FIELDS;
      const previous = next - BLOCK_FIELDS;
      const shift = passed > 0 ? blocks[previous] - blocks[previous + 1] : 0;
      return Math.max(0, Math.min(line + shift, blocks[next] - 1));
    },
  };
}
