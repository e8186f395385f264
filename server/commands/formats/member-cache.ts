import { Cache, uniqueId } from '../../base/memory/cache.js';
import { resources } from '../../base/work/resources.js';
import type { Member } from './member.js';

/** A file as an archive holds it. */
export interface Packed {
  /** One byte a character, as thousands of small buffers would cost the collector dearly. */
  readonly bytes: string;
  readonly size: number;
  readonly checksum?: number;
}

interface CachedMember {
  readonly packed: Packed;
  /** The number of the newest archive when it was last used. */
  usedBy: number;
}

/** How a format holds its files, and how much of the cache one repository's may take. */
export interface Form {
  readonly name: string;
  readonly share: number;
  pack(content: Buffer): Packed;
}

const ENTRY_OVERHEAD = 250;

const weightOf = ({ bytes }: Packed): number => bytes.length + ENTRY_OVERHEAD;
const kept = new Cache<MemberCache>(({ weight }) => weight);

/**
 * One repository's files in one form, by their versions. An archive goes through all of its files in turn, so to drop
 * the least recently used would drop each just before it is wanted. Instead, what does not fit is not taken in.
 */
class MemberCache {
  weight = 0;
  private readonly entries = new Map<string, CachedMember>();
  /** The numbers of the two newest archives that have asked. */
  private newest = 0;
  private before = 0;
  private evictedFor = 0;

  get(version: string, archive: number): Packed | undefined {
    if (archive > this.newest) [this.before, this.newest] = [this.newest, archive];
    const entry = this.entries.get(version);
    if (entry) entry.usedBy = this.newest;
    return entry?.packed;
  }

  /** Whether it was taken in. */
  add(version: string, packed: Packed, room: number): boolean {
    const fits = (): boolean => this.weight + weightOf(packed) <= room;
    if (!fits() && this.evictedFor < this.newest) this.evictUnused();
    if (!fits()) return false;
    this.entries.set(version, { packed, usedBy: this.newest });
    this.weight += weightOf(packed);
    return true;
  }

  /** Drops what neither of the two newest archives has had. */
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
 * For one archive, from the store with this id: gives a member in a form, or undefined if it must be opened instead.
 * It holds nothing between two members, so an archive that waits for its reader costs no memory beyond the cache's.
 */
export function memberPacker(store: number, form: Form): (member: Member) => Packed | undefined {
  const [key, archive] = [`${store} ${form.name}`, uniqueId()];
  return ({ stored }) => {
    if (!stored) return undefined;
    const members = kept.ensure(key, () => new MemberCache());
    const known = members.get(stored.version, archive);
    const content = known ? undefined : stored.revision.readOnce();
    if (!content) return known;
    const packed = form.pack(content);
    if (members.add(stored.version, packed, resources().cache.maxObjectBytes * form.share)) kept.set(key, members);
    return packed;
  };
}
