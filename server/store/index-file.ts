import { readRange, statIfPresent, type DiskPath } from '../base/disk/files.js';
import { FileSnapshot, hasGrownInPlace, statKey } from '../base/disk/snapshot.js';
import { EMPTY } from '../base/text/bytes.js';
import { RECHECKED } from './data-file.js';
import { ENTRY_SIZE, isInline, isVersion0 } from './index-format.js';
import { RevlogIndex } from './revlog-index.js';

/** When a long index has only grown, this much of its old end is read again to verify the append. */
const OVERLAP = 1024 * ENTRY_SIZE;

/** One state of a revlog's `.i` file. */
export class IndexFile {
  readonly index: RevlogIndex;
  /** The whole file, if it holds the chunks too. */
  readonly inline: Buffer | undefined;
  readonly isVersion0: boolean;
  readonly statKey: string;
  /** Whether the file starts with all the bytes of the previous state. */
  readonly continues: boolean;
  /** The stat key under which `isIntact` last succeeded. */
  private intactAs: string;

  /** Adds the file to `snapshot`. Reads at most `most` bytes, and reuses what it can of a `previous` state. */
  constructor(
    private readonly path: DiskPath,
    snapshot: FileSnapshot,
    previous?: IndexFile,
    most = Infinity,
  ) {
    const stats = snapshot.add(path);
    this.intactAs = this.statKey = statKey(stats);
    const length = Math.min(stats?.size ?? 0, most);
    const grown = previous && this.mayExtend(previous) ? previous.extendedTo(length) : undefined;
    const file = grown ?? (length > 0 ? readRange(path, 0, length) : undefined) ?? EMPTY;
    this.index = new RevlogIndex(file);
    this.inline = isInline(file) ? file : undefined;
    this.isVersion0 = isVersion0(file);
    this.continues = previous !== undefined && (grown !== undefined || this.startsWith(previous));
    if (previous && this.continues) this.index.continueFrom(previous.index);
  }

  /** A file that has changed without growing was repaired or rewritten, and is read whole. */
  private mayExtend(previous: IndexFile): boolean {
    return this.statKey === previous.statKey || hasGrownInPlace(previous.statKey, this.statKey, RECHECKED);
  }

  private extendedTo(length: number): Buffer | undefined {
    const known = this.index.entries;
    if (this.inline || this.isVersion0 || known.length <= OVERLAP || length < known.length) return undefined;
    const from = known.length - OVERLAP;
    const tail = readRange(this.path, from, length - from);
    if (!tail?.subarray(0, OVERLAP).equals(known.subarray(from))) return undefined;
    return tail.length === OVERLAP ? known : Buffer.concat([known, tail.subarray(OVERLAP)]);
  }

  private startsWith(previous: IndexFile): boolean {
    const known = previous.inline ?? previous.index.entries;
    return known.equals((this.inline ?? this.index.entries).subarray(0, known.length));
  }

  /** Whether the file on disk still starts with this state: it may have grown, but was not stripped. */
  isIntact(): boolean {
    if (statKey(statIfPresent(this.path)) === this.intactAs) return true;
    const now = new IndexFile(this.path, new FileSnapshot(), this);
    // An inline revlog is all in memory here, so it does not matter that it has been split since.
    const intact = now.continues || (this.inline !== undefined && now.index.startsWithNodesOf(this.index));
    if (intact) this.intactAs = now.statKey;
    return intact;
  }
}
