import { createHash } from 'node:crypto';
import { recordDependency } from '../../base/disk/dependencies.js';
import { readRange, statIfPresent } from '../../base/disk/files.js';
import { fileState, statKey } from '../../base/disk/snapshot.js';
import { HgwebError } from '../../base/errors.js';
import type { Content } from '../../base/streams/content.js';
import { EMPTY } from '../../base/text/bytes.js';

const PIECE_SIZE = 256 << 10;

/**
 * The content of a file on disk that is named by its hash; undefined if there is no such file.
 * An answer that used it, or missed it, is kept only while the file stays as it is. It is streamed,
 * and whoever reads all of it gets the last piece only if the hash is right.
 */
export function blobContent(file: string, algorithm: 'sha1' | 'sha256', digest: string): Content | undefined {
  const stats = statIfPresent(file);
  recordDependency(fileState(file, statKey(stats)));
  if (!stats) return undefined;
  const { size } = stats;
  const damaged = (): HgwebError => new HgwebError('corrupt', `the stored blob ${digest} is damaged`, file);

  function* stream(start: number, end: number): Generator<Buffer> {
    const hash = start === 0 && end === size ? createHash(algorithm) : undefined;
    let at = start;
    do {
      const length = Math.min(PIECE_SIZE, end - at);
      const piece = readRange(file, at, length) ?? EMPTY;
      hash?.update(piece);
      at += length;
      if (piece.length < length || (at === end && hash && hash.digest('hex') !== digest)) throw damaged();
      yield piece;
    } while (at < end);
  }
  return { size, stream, read: () => Buffer.concat([...stream(0, size)]) };
}
