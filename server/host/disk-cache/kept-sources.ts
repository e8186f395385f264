import { createHash } from 'node:crypto';
import type { FileHandle } from 'node:fs/promises';
import { LRUCache } from 'lru-cache';
import type { Dependency } from '../../base/disk/dependencies.js';
import { FileSnapshot } from '../../base/disk/snapshot.js';
import { EMPTY } from '../../base/text/bytes.js';
import { DependencyChecker } from '../../store/prefix.js';
import { BLOCK_HEADER, writeBlock, type BlockReader } from './blocks.js';

/* The files that a kept download was made from. blocks.ts says where they lie in it. */

const POSITION_BYTES = 6;
const DIGEST_BYTES = 20;
/** The room at the start of a file for the block that leads to its dependencies. */
export const POINTER_ROOM = BLOCK_HEADER + POSITION_BYTES + DIGEST_BYTES;
const SOURCES_PER_BLOCK = 1000;
const REMEMBERED = 10_000;

/** What a download is made from, when the work began, and under which of the store's stamps if it outlives those. */
export interface Origin {
  readonly dependencies: readonly Dependency[];
  readonly began: number;
  readonly stamp: string;
}

/** A download that is being written. */
interface Writable {
  readonly file: FileHandle;
  readonly name: string;
  readonly written: number;
  append(bytes: Uint8Array): Promise<boolean>;
}

async function readSources(blocks: BlockReader, start: number): Promise<Dependency[] | undefined> {
  const dependencies: Dependency[] = [];
  for (let position = start; ;) {
    const block = await blocks.at(position);
    if (!block?.length) return block && dependencies;
    dependencies.push(...(JSON.parse(block.toString()) as Dependency[]));
    position += BLOCK_HEADER + block.length;
  }
}

/** Remembers when each list of dependencies last held. That is in memory alone, so after a restart each is looked at anew. */
export class KeptSources {
  private readonly seenAt = new LRUCache<string, number>({ max: REMEMBERED });
  private readonly tester = new DependencyChecker();

  constructor(readonly trustedMs: number) {}

  areValid(snapshot: FileSnapshot, since = performance.now() - this.trustedMs): Promise<boolean> {
    return snapshot.revalidate(since, this.tester.isValid);
  }

  /** Ends a download with its dependencies. False if they could not be written. */
  async write(download: Writable, { dependencies, began, stamp }: Origin): Promise<boolean> {
    const pointer = Buffer.alloc(POSITION_BYTES + DIGEST_BYTES);
    pointer.writeUIntBE(download.written, 0, POSITION_BYTES);
    const hash = createHash('sha1');
    for (let at = 0; at < dependencies.length; at += SOURCES_PER_BLOCK) {
      const block = Buffer.from(JSON.stringify(dependencies.slice(at, at + SOURCES_PER_BLOCK)));
      hash.update(block);
      if (!(await download.append(block))) return false;
    }
    hash.digest().copy(pointer, POSITION_BYTES);
    this.seenAt.set(pointer.toString('hex', POSITION_BYTES) + stamp, began);
    return (await download.append(EMPTY)) && writeBlock(download.file, download.name, 0, pointer);
  }

  /** Whether a finished download is still true of its dependencies. */
  async hold(blocks: BlockReader, stamp: string): Promise<boolean> {
    const pointer = await blocks.at(0);
    if (pointer?.length !== POSITION_BYTES + DIGEST_BYTES) return false;
    const digest = pointer.toString('hex', POSITION_BYTES) + stamp;
    const now = performance.now();
    if (now - (this.seenAt.get(digest) ?? -Infinity) < this.trustedMs) return true;
    const dependencies = await readSources(blocks, pointer.readUIntBE(0, POSITION_BYTES));
    const holds = dependencies !== undefined && (await this.areValid(new FileSnapshot(dependencies), Infinity));
    if (holds) this.seenAt.set(digest, now);
    return holds;
  }
}
