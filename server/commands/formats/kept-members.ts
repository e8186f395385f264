import { Cache, derivedBudget } from '../../base/cache.js';
import type { Member } from './member.js';

/** A file as an archive holds it. */
export interface Packed {
  /** One byte a character, as thousands of small buffers would cost the collector dearly. */
  readonly bytes: string;
  readonly size: number;
  readonly checksum?: number;
}

interface Entry {
  readonly packed: Packed;
  /** The number of the last archive that had it. */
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
const kept = new Cache<KeptMembers>(({ weight }) => weight);

/**
 * One repository's files in one form, by their versions. An archive goes through all of its files in turn, so to drop
 * the least recently used would drop each just before it is wanted. Instead, what does not fit is not taken in.
 */
export class KeptMembers {
  weight = 0;
  private readonly entries = new Map<string, Entry>();
  private archives = 0;
  private sweptFor = 0;

  private constructor(
    private readonly key: string,
    private readonly form: Form,
  ) {}

  /** `store` names the store that the members' versions are of. Call `save` when the archive has ended. */
  static forArchive(store: number, form: Form): KeptMembers {
    const key = `${store} ${form.name}`;
    const members = kept.get(key) ?? new KeptMembers(key, form);
    members.archives++;
    return members;
  }

  /** Undefined for a member that must be opened instead. */
  packed({ stored }: Member): Packed | undefined {
    if (!stored) return undefined;
    const entry = this.entries.get(stored.version);
    if (entry) {
      entry.usedBy = this.archives;
      return entry.packed;
    }
    const content = stored.revision.readOnce();
    const packed = content && this.form.pack(content);
    if (packed && this.makeRoom(weightOf(packed))) {
      this.entries.set(stored.version, { packed, usedBy: this.archives });
      this.weight += weightOf(packed);
    }
    return packed;
  }

  /** If need be, by dropping what neither this archive nor the last has had. */
  private makeRoom(weight: number): boolean {
    const fits = (): boolean => this.weight + weight <= derivedBudget() * this.form.share;
    if (fits() || this.sweptFor === this.archives) return fits();
    this.sweptFor = this.archives;
    for (const [version, { packed, usedBy }] of this.entries) {
      if (usedBy >= this.archives - 1) continue;
      this.entries.delete(version);
      this.weight -= weightOf(packed);
    }
    return fits();
  }

  save(): void {
    kept.set(this.key, this);
  }
}
