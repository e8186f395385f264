import { Cache, uniqueId } from '../../base/memory/cache.js';
import { resources } from '../../base/work/resources.js';
import type { Member } from './member.js';

/** A file's content, encoded for an archive format. */
export interface Packed {
  /** One byte a character, as thousands of small buffers would be expensive to garbage-collect. */
  readonly bytes: string;
  readonly size: number;
  readonly checksum?: number;
}

interface CachedMember {
  readonly packed: Packed;
  /** The id of the newest archive at the time of the last hit. */
  usedBy: number;
}

/** How a format encodes its files, and the share of the cache that one repository's files may take. */
export interface Form {
  readonly name: string;
  readonly share: number;
  pack(content: Buffer): Packed;
}

const ENTRY_OVERHEAD = 250;

const weightOf = ({ bytes }: Packed): number => bytes.length + ENTRY_OVERHEAD;
const memberCaches = new Cache<MemberCache>(({ weight }) => weight);

/**
 * One repository's files in one form, keyed by version. An archive scans all of its files in order, so LRU eviction
 * would drop each file just before it is needed. Instead, a file that does not fit is not cached.
 */
class MemberCache {
  weight = 0;
  private readonly entries = new Map<string, CachedMember>();
  /** The ids of the two newest archives that have used this cache. */
  private newest = 0;
  private before = 0;
  private evictedFor = 0;

  get(version: string, archive: number): Packed | undefined {
    if (archive > this.newest) [this.before, this.newest] = [this.newest, archive];
    const entry = this.entries.get(version);
    if (entry) entry.usedBy = this.newest;
    return entry?.packed;
  }

  /** Returns whether the file was cached. */
  add(version: string, packed: Packed, room: number): boolean {
    const fits = (): boolean => this.weight + weightOf(packed) <= room;
    if (!fits() && this.evictedFor < this.newest) this.evictUnused();
    if (!fits()) return false;
    this.entries.set(version, { packed, usedBy: this.newest });
    this.weight += weightOf(packed);
    return true;
  }

  /** Evicts the files that neither of the two newest archives has used. */
  private evictUnused(): void {
    this.evictedFor = this.newest;
    for (const [version, { packed, usedBy }] of this.entries) {
      if (usedBy >= this.before) continue;
      this.entries.delete(version);
      this.weight -= weightOf(packed);
    }
  }
}

/**
 * Returns a function that packs the members of one archive, from the store with this id. The function returns undefined
 * for a member that the caller must open instead. It retains nothing between members, so an archive that waits for its
 * client costs no memory beyond the cache's.
 */
export function memberPacker(store: number, form: Form): (member: Member) => Packed | undefined {
  const [key, archive] = [`${store} ${form.name}`, uniqueId()];
  return ({ stored }) => {
    if (!stored) return undefined;
    const members = memberCaches.ensure(key, () => new MemberCache());
    const known = members.get(stored.version, archive);
    const content = known ? undefined : stored.revision.readOnce();
    if (!content) return known;
    const packed = form.pack(content);
    if (members.add(stored.version, packed, resources().cache.maxObjectBytes * form.share))
      memberCaches.set(key, members);
    return packed;
  };
}
