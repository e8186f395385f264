import { EMPTY } from '../base/bytes.js';
import { HgwebError } from '../base/errors.js';
import type { DiskPath } from '../base/files.js';
import { ENTRY_SIZE, isInline, storedLengthAt } from './revlog-index.js';

/* Whether a revlog's files are as long as its index says. */

export function cutShort(index: DiskPath): HgwebError {
  return new HgwebError('corrupt', 'a revlog is cut short', index.toString());
}

/**
 * Passes on the pieces of an index file. It throws instead of giving the last one if the file ends within an
 * entry or a chunk, or if a data file of `dataSize` bytes cannot hold the chunks.
 */
export function* checkedIndex(pieces: Iterable<Buffer>, path: DiskPath, dataSize: number): Generator<Buffer> {
  let inline: boolean | undefined;
  let held: Buffer | undefined;
  /** The start of an entry that the last piece ended in, and how much of an inline chunk is still to come. */
  let begun = EMPTY;
  let skipped = 0;
  let stored = 0;
  for (const piece of pieces) {
    if (held) yield held;
    held = piece;
    inline ??= isInline(piece);
    const bytes = begun.length > 0 ? Buffer.concat([begun, piece]) : piece;
    let at = skipped;
    while (at + ENTRY_SIZE <= bytes.length) {
      const length = storedLengthAt(bytes, at);
      stored += length;
      at += ENTRY_SIZE + (inline ? length : 0);
    }
    begun = bytes.subarray(Math.min(at, bytes.length));
    skipped = Math.max(0, at - bytes.length);
  }
  if (begun.length > 0 || skipped > 0 || (!inline && dataSize < stored)) throw cutShort(path);
  if (held) yield held;
}
