import type { Dependency } from '../base/disk/dependencies.js';
import { HgwebError } from '../base/errors.js';
import { NODE_BYTES, NULL_REV, toBytes, type Path, type Rev } from '../base/text/bytes.js';
import { expectWork } from '../base/work/interrupt.js';
import type { Repo } from '../repo/core/model.js';
import { compareLines } from '../repo/diff/edits.js';
import { EXACT } from '../repo/diff/lines.js';
import { parseReferences } from '../repo/history/changelog.js';
import { HUNK_HEADER, hunkHeader } from '../store/delta.js';
import { dependingOnPrefix } from '../store/prefix.js';
import { LARGE_TEXT, type Revlog } from '../store/revlog.js';
import type { Outgoing, Selection } from './outgoing.js';

/*
 * A changegroup is made of chunks: a 32-bit length that counts itself, and data. It has these sections, and a zero
 * ends each of them:
 *
 *   the changesets
 *   the root manifests
 *   03 only: for each folder, a chunk with its name, its group of manifests and a zero
 *   for each file, a chunk with its path, its group of revisions and a zero
 *
 * A group has a chunk for each revision: node, p1, p2, the delta's base (from 02 on), the linked
 * changeset, 16 bits of flags (03), and the delta. In 01 the base is the previous revision of the
 * group, or the first one's p1.
 */
export const VERSIONS = ['01', '02', '03'] as const;
export type Version = (typeof VERSIONS)[number];

const LENGTH_BYTES = 4;
/** Beyond this, finding a small delta costs more than sending the whole. */
const LARGEST_DIFFED = 32 << 20;
/** About what one takes, with its manifest and files. */
const CHANGESET_WORK = 16 << 10;
/** Ends a section, or the group of one file or folder. */
export const END = Buffer.alloc(LENGTH_BYTES);

/** The newest of the versions that a client reads which can carry this repository. */
export function chooseVersion(repo: Repo, offered: readonly string[]): Version {
  const needsFlagsOrTrees = ['treemanifest', 'lfs'].find((name) => repo.store.layout.requirements.has(name));
  const version = VERSIONS.findLast((known) => offered.includes(known) && (known === '03' || !needsFlagsOrTrees));
  if (version) return version;
  const remedy = needsFlagsOrTrees === 'lfs' ? 'enable the lfs extension' : 'use a newer Mercurial';
  throw new HgwebError(
    'bad-request',
    `your client knows no changegroup format that can carry this repository; ${remedy}`,
  );
}

function nameChunk(name: string): Buffer {
  const chunk = Buffer.concat([END, toBytes(name)]);
  chunk.writeUInt32BE(chunk.length);
  return chunk;
}

/**
 * Whether every repository that has this revision stores the same text for it. A flag says that it may not: a client
 * can have the original of a censored revision, or the content where we have an LFS pointer.
 */
const isSameEverywhere = ({ index }: Revlog, rev: Rev): boolean => rev === NULL_REV || index.flags(rev) === 0;

/** A delta of whole lines, as Mercurial needs for manifests. */
function computeDelta(revlog: Revlog, base: Rev, rev: Rev): Buffer[] {
  const { a, b, spans } = compareLines(revlog.text(base), revlog.text(rev), EXACT);
  return spans
    .filter((span) => span.kind === 'changed')
    .flatMap(({ aStart, aEnd, bStart, bEnd }) => {
      const lines = b.slice(bStart, bEnd);
      return [hunkHeader(a.offsetOf(aStart), a.offsetOf(aEnd), lines.length), lines];
    });
}

class GroupWriter {
  constructor(
    private readonly outgoing: Outgoing,
    private readonly version: Version,
  ) {}

  private header(revlog: Revlog, rev: Rev, base: Rev, link: Rev, deltaLength: number): Buffer {
    const { index } = revlog;
    const [p1, p2] = index.portableParents(rev);
    const revs = this.version === '01' ? [rev, p1, p2] : [rev, p1, p2, base];
    const linkAt = LENGTH_BYTES + revs.length * NODE_BYTES;
    const header = Buffer.allocUnsafe(linkAt + NODE_BYTES + (this.version === '03' ? 2 : 0));
    header.writeUInt32BE(header.length + deltaLength);
    revs.forEach((at, i) => index.copyNode(at, header, LENGTH_BYTES + i * NODE_BYTES));
    this.outgoing.repo.dag.copyNode(link, header, linkAt);
    if (this.version === '03') header.writeUInt16BE(index.flags(rev), linkAt + NODE_BYTES);
    return header;
  }

  private chunk(revlog: Revlog, rev: Rev, base: Rev, link: Rev, delta: Buffer[]): Buffer[] {
    const length = delta.reduce((sum, part) => sum + part.length, 0);
    return [this.header(revlog, rev, base, link, length), ...delta];
  }

  /** A revision as one hunk that replaces all of its base, read piece by piece. */
  private *whole(revlog: Revlog, rev: Rev, base: Rev, link: Rev): Generator<Buffer> {
    const { index } = revlog;
    const length = index.textLength(rev);
    yield this.header(revlog, rev, base, link, HUNK_HEADER + length);
    yield hunkHeader(0, index.textLength(base), length);
    yield* revlog.pieces(rev);
  }

  *changesets(): Generator<Buffer> {
    const { repo, revs } = this.outgoing;
    const { changelog } = repo.state;
    let previous = repo.dag.p1(revs[0] ?? NULL_REV);
    for (const rev of revs) {
      const text = changelog.text(rev, false);
      const base = this.version === '01' ? previous : NULL_REV;
      this.outgoing.note(rev, ...parseReferences(text));
      yield* this.chunk(changelog, rev, base, rev, [hunkHeader(0, repo.dag.textLength(base), text.length), text]);
      previous = rev;
    }
  }

  /** The stored delta's base if the client has that, or else the first parent. No base at all is always safe. */
  private chooseBase(revlog: Revlog, rev: Rev, selection: Selection): Rev {
    const stored = revlog.index.deltaBase(rev);
    if (stored === undefined || !isSameEverywhere(revlog, rev)) return NULL_REV;
    const bases = selection.has(stored) || this.outgoing.clientHas(revlog, stored) ? [stored] : [];
    return [...bases, revlog.index.p1(rev)].find((base) => isSameEverywhere(revlog, base)) ?? NULL_REV;
  }

  *group(revlog: Revlog, selection: Selection): Generator<Buffer> {
    const { index } = revlog;
    let previous: Rev | undefined;
    for (const rev of Int32Array.from(selection.keys()).sort()) {
      const base =
        this.version === '01' ? (previous ?? index.portableParents(rev)[0]) : this.chooseBase(revlog, rev, selection);
      const link = selection.get(rev) as Rev;
      const takesDelta = index.textLength(base) > 0 && isSameEverywhere(revlog, base) && isSameEverywhere(revlog, rev);
      if (takesDelta && base === index.deltaBase(rev) && index.storedLength(rev) <= LARGE_TEXT) {
        yield* this.chunk(revlog, rev, base, link, [revlog.chunk(rev)]);
      } else if (takesDelta && Math.max(index.textLength(base), index.textLength(rev)) <= LARGEST_DIFFED) {
        yield* this.chunk(revlog, rev, base, link, computeDelta(revlog, base, rev));
      } else yield* this.whole(revlog, rev, base, link);
      previous = rev;
    }
  }
}

export const sectionCount = (version: Version): number => (version === '03' ? 4 : 3);

/**
 * The sections of a changegroup, without the zero that ends each. Read them in order, because each one finds out what
 * the next must hold. With `dependencies`, each group adds its revlog to that list as it begins.
 */
export function changegroupSections(
  outgoing: Outgoing,
  version: Version,
  dependencies?: Dependency[],
): Iterable<Buffer>[] {
  const { store, state } = outgoing.repo;
  expectWork(outgoing.revs.length * CHANGESET_WORK);
  // A filelog that was read before all of it had been copied in would leave revisions out.
  store.invalidate();
  const writer = new GroupWriter(outgoing, version);
  const noted = (revlog: Revlog, revs: Iterable<Rev>, chunks: Iterable<Buffer>): Iterable<Buffer> => {
    if (!dependencies) return chunks;
    const count = [...revs].reduce((last, rev) => Math.max(last, rev), NULL_REV) + 1;
    return count > 0 ? dependingOnPrefix(revlog, count, dependencies, chunks) : chunks;
  };
  const group = (revlog: Revlog, selection: Selection): Iterable<Buffer> =>
    noted(revlog, selection.keys(), writer.group(revlog, selection));

  function* rootManifests(): Generator<Buffer> {
    yield* group(store.manifest(), outgoing.rootManifests);
  }
  function* namedGroups(groups: Iterable<[Path, Selection]>, revlogOf: (path: Path) => Revlog): Generator<Buffer> {
    for (const [path, selection] of groups) {
      if (selection.size === 0) continue;
      yield nameChunk(path);
      yield* group(revlogOf(path), selection);
      yield END;
    }
  }
  return [
    noted(state.changelog, outgoing.revs, writer.changesets()),
    rootManifests(),
    ...(version === '03' ? [namedGroups(outgoing.folderGroups(), (folder) => store.manifest(folder))] : []),
    namedGroups(outgoing.fileGroups(), (path) => store.filelog(path)),
  ];
}

export function* changegroup(outgoing: Outgoing, version: Version): Generator<Buffer> {
  for (const section of changegroupSections(outgoing, version)) {
    yield* section;
    yield END;
  }
}
