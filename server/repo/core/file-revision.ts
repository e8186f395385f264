import { HgwebError } from '../../base/errors.js';
import { Cache } from '../../base/memory/cache.js';
import { batched, checkedRange } from '../../base/streams/chunks.js';
import { contentOf, type Content } from '../../base/streams/content.js';
import { EMPTY, fromBytes, NULL_REV, shortNode, type Node, type Path, type Rev } from '../../base/text/bytes.js';
import { CENSORED, EXTERNALLY_STORED } from '../../store/revlog-index.js';
import { LARGE_TEXT, type Revlog } from '../../store/revlog.js';
import type { FileFlags } from '../manifest/manifest-text.js';
import { linkedRev } from './linkrev.js';
import type { Changeset, FileRevision, Repo } from './model.js';

/*
 * A filelog's text may start with metadata: "\1\n", lines of "key: value", "\1\n". A copy records
 * its source there, as `copy` and `copyrev`, and the index marks it (`mayBeCopy`). Content that itself starts
 * with the marker gets an empty block.
 */
const MARKER = '\x01\n';

export function metadataLength(text: Buffer): number {
  if (text[0] !== 0x01 || text[1] !== 0x0a) return 0;
  const end = text.indexOf(MARKER, MARKER.length);
  if (end < 0) throw new HgwebError('corrupt', "a file's metadata is damaged");
  return end + MARKER.length;
}

interface CopyRecord {
  readonly source?: { path: Path; node: Node };
  readonly metadataLength: number;
}

const LARGEST_METADATA = 64 << 10;
const LARGEST_CACHED = 2 << 20;
const origins = new Cache<CopyRecord>((origin) => (origin.source?.path.length ?? 0) + 100);

export class StoredFileRevision implements FileRevision {
  private located: { filelog: Revlog; rev: Rev } | undefined;

  constructor(
    readonly repo: Repo,
    readonly path: Path,
    readonly node: Node,
    readonly flags: FileFlags = '',
  ) {}

  static at(repo: Repo, path: Path, filelog: Revlog, rev: Rev): FileRevision {
    const file = new StoredFileRevision(repo, path, filelog.index.node(rev));
    file.located = { filelog, rev };
    return file;
  }

  private locate(): { filelog: Revlog; rev: Rev } {
    if (this.located) return this.located;
    const filelog = this.repo.store.filelog(this.path);
    const rev = filelog.index.find(this.node) ?? NULL_REV;
    if (rev === NULL_REV)
      throw new HgwebError('corrupt', `the store lacks revision ${shortNode(this.node)} of ${this.path}`);
    return (this.located = { filelog, rev });
  }

  get filelog(): Revlog {
    return this.locate().filelog;
  }

  get rev(): Rev {
    return this.locate().rev;
  }

  get linkrev(): Rev {
    return this.filelog.index.linkrev(this.rev);
  }

  get censored(): boolean {
    return (this.filelog.index.flags(this.rev) & CENSORED) !== 0;
  }

  get storedElsewhere(): boolean {
    return (
      (this.filelog.index.flags(this.rev) & EXTERNALLY_STORED) !== 0 && this.repo.store.layout.requirements.has('lfs')
    );
  }

  get changeset(): Changeset {
    return this.repo.changeset(linkedRev(this) ?? NULL_REV);
  }

  content(): Buffer {
    if (this.censored) {
      if (this.repo.options.ignoreCensored) return EMPTY;
      throw new HgwebError('censored', `revision ${shortNode(this.node)} of ${this.path} has been censored`);
    }
    // Caching a large file would push out much that is wanted more often.
    const text = this.filelog.text(this.rev, this.filelog.index.textLength(this.rev) <= LARGEST_CACHED);
    // Such a revision's hash is that of the real content.
    if (this.storedElsewhere) return text;
    this.filelog.verify(this.rev, text);
    return text.subarray(metadataLength(text));
  }

  readOnce(): Buffer | undefined {
    const filelog = this.repo.store.announcedFilelog(this.path);
    const rev = filelog.index.findOnce(this.node);
    if (rev === undefined || filelog.index.flags(rev) !== 0 || filelog.index.textLength(rev) > LARGE_TEXT)
      return undefined;
    const text = filelog.text(rev, false);
    filelog.assertHash(rev, filelog.startHash(rev).update(text));
    return text.subarray(metadataLength(text));
  }

  /** The start of the stored text, with all of its metadata. */
  private head(): Buffer {
    const [first = EMPTY] = batched(this.filelog.pieces(this.rev), LARGEST_METADATA);
    return first;
  }

  open(): Content {
    const { filelog, rev } = this.locate();
    const length = filelog.index.textLength(rev);
    if (length <= LARGE_TEXT || this.censored) return contentOf(this.content());
    const skipped = metadataLength(this.head());
    function* stream(start: number, end: number): Generator<Buffer> {
      const hash = filelog.startHash(rev);
      function* hashed(): Generator<Buffer> {
        for (const piece of batched(filelog.pieces(rev))) {
          hash.update(piece);
          yield piece;
        }
      }
      yield* checkedRange(hashed(), skipped + start, skipped + end, () => filelog.assertHash(rev, hash));
    }
    return { size: length - skipped, read: () => this.content(), stream };
  }

  private get origin(): CopyRecord | undefined {
    const { filelog, rev } = this.locate();
    if (!filelog.index.mayBeCopy(rev) || this.censored) return undefined;
    return origins.ensure(`${filelog.id}:${rev}`, () => {
      const text = filelog.index.textLength(rev) > LARGE_TEXT ? this.head() : filelog.text(rev, false);
      const length = metadataLength(text);
      const fields = fromBytes(text, 0, this.storedElsewhere ? text.length : length);
      const path = /\n(?:copy:|x-hg-copy) ([^\n]+)/.exec(fields)?.[1];
      const node = /\n(?:copyrev:|x-hg-copyrev) ([0-9a-f]{40})/.exec(fields)?.[1];
      return { source: path && node ? { path, node } : undefined, metadataLength: length };
    });
  }

  get size(): number {
    if (this.censored) return 0;
    return this.filelog.index.textLength(this.rev) - (this.origin?.metadataLength ?? 0);
  }

  get copiedFrom(): FileRevision | undefined {
    const source = this.origin?.source;
    return source && new StoredFileRevision(this.repo, source.path, source.node);
  }

  get parents(): FileRevision[] {
    const { filelog, rev } = this.locate();
    const source = this.copiedFrom;
    const parents = filelog.index
      .parents(rev)
      .map((parent) => StoredFileRevision.at(this.repo, this.path, filelog, parent));
    return source ? [source, ...parents] : parents;
  }
}
