import { createHash } from 'node:crypto';
import type { FileHandle } from 'node:fs/promises';
import { LRUCache } from 'lru-cache';
import type { Dependency } from '../../base/disk/dependencies.js';
import { FileSnapshot } from '../../base/disk/snapshot.js';
import type { Clock } from '../../base/system/clock.js';
import { EMPTY } from '../../base/text/bytes.js';
import { DependencyChecker } from '../../store/prefix.js';
import { BLOCK_HEADER, writeBlock, type BlockReader } from './blocks.js';

/* The list of dependencies at the end of a cached download. blocks.ts describes the file. */

const POSITION_BYTES = 6;
const DIGEST_BYTES = 20;
/** The space at the start of a file for the block that points to its dependencies. */
export const POINTER_ROOM = BLOCK_HEADER + POSITION_BYTES + DIGEST_BYTES;
const DEPENDENCIES_PER_BLOCK = 1000;
const REMEMBERED = 10_000;

/** What a download depends on. */
export interface Provenance {
  readonly dependencies: readonly Dependency[];
  /** When the computation of the download began. */
  readonly began: number;
  /** The store key at that time, if the download's cache key does not cover it. */
  readonly storeKey: string;
}

/** A download that is being written. */
interface GrowingFile {
  readonly file: FileHandle;
  readonly name: string;
  readonly written: number;
  append(bytes: Uint8Array): Promise<boolean>;
}

async function readList(blocks: BlockReader, start: number): Promise<Dependency[] | undefined> {
  const dependencies: Dependency[] = [];
  for (let position = start; ;) {
    const block = await blocks.at(position);
    if (!block?.length) return block && dependencies;
    dependencies.push(...(JSON.parse(block.toString()) as Dependency[]));
    position += BLOCK_HEADER + block.length;
  }
}

/** Writes and checks dependency lists. The times of their last checks are not saved, so a restart checks them all. */
export class DependencyLists {
  private readonly checkedAt = new LRUCache<string, number>({ max: REMEMBERED });
  private readonly checker = new DependencyChecker();

  constructor(
    private readonly ttlMs: number,
    private readonly clock: Clock,
  ) {}

  areValid(snapshot: FileSnapshot, since = this.clock.now() - this.ttlMs): Promise<boolean> {
    return snapshot.revalidate(since, this.checker.isValid);
  }

  /** Ends a download with its dependencies. False if they could not be written. */
  async write(download: GrowingFile, { dependencies, began, storeKey }: Provenance): Promise<boolean> {
    const pointer = Buffer.alloc(POSITION_BYTES + DIGEST_BYTES);
    pointer.writeUIntBE(download.written, 0, POSITION_BYTES);
    const hash = createHash('sha1');
    for (let at = 0; at < dependencies.length; at += DEPENDENCIES_PER_BLOCK) {
      const block = Buffer.from(JSON.stringify(dependencies.slice(at, at + DEPENDENCIES_PER_BLOCK)));
      hash.update(block);
      if (!(await download.append(block))) return false;
    }
    hash.digest().copy(pointer, POSITION_BYTES);
    this.checkedAt.set(pointer.toString('hex', POSITION_BYTES) + storeKey, began);
    return (await download.append(EMPTY)) && writeBlock(download.file, download.name, 0, pointer);
  }

  /** Whether a finished download has only valid dependencies. */
  async check(blocks: BlockReader, storeKey: string): Promise<boolean> {
    const pointer = await blocks.at(0);
    if (pointer?.length !== POSITION_BYTES + DIGEST_BYTES) return false;
    const digest = pointer.toString('hex', POSITION_BYTES) + storeKey;
    const now = this.clock.now();
    if (now - (this.checkedAt.get(digest) ?? -Infinity) < this.ttlMs) return true;
    const dependencies = await readList(blocks, pointer.readUIntBE(0, POSITION_BYTES));
    const isValid = dependencies !== undefined && (await this.areValid(new FileSnapshot(dependencies), Infinity));
    if (isValid) this.checkedAt.set(digest, now);
    return isValid;
  }
}
