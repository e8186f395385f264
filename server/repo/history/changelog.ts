import { HgwebError } from '../../base/errors.js';
import { RevCache } from '../../base/memory/rev-cache.js';
import {
  fromBytes,
  isFullNode,
  NEWLINE,
  NULL_NODE,
  NULL_REV,
  type Node,
  type Path,
  type Rev,
} from '../../base/text/bytes.js';
import type { Charset } from '../../base/text/charset.js';
import type { HgDate } from '../../base/text/dates.js';
import { cut } from '../../base/text/text.js';
import type { Revlog } from '../../store/revlog.js';

/*
 * A changeset's text:
 *
 *   manifest node
 *   user
 *   seconds zone [extra: escaped "key:value" items parted by NUL]
 *   one line for each file touched
 *   (an empty line)
 *   description
 */
export interface ChangesetRecord {
  readonly node: Node;
  readonly manifest: Node;
  readonly user: string;
  readonly date: HgDate;
  readonly branch: string;
  readonly closesBranch: boolean;
  readonly topic: string;
  /** As it is stored, with one byte a character; see `parseExtra`. */
  readonly extra: string;
  /** One path a line. */
  readonly files: string;
  readonly description: string;
  /** About the memory that it holds. */
  readonly size: number;
}

const DEFAULT_BRANCH = 'default';
const RECORD_OVERHEAD = 250;
const NULL_RECORD: ChangesetRecord = {
  node: NULL_NODE,
  manifest: NULL_NODE,
  user: '',
  date: [0, 0],
  branch: DEFAULT_BRANCH,
  closesBranch: false,
  topic: '',
  extra: '',
  files: '',
  description: '',
  size: RECORD_OVERHEAD,
};
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', 0: '\0', '\\': '\\', "'": "'" };

const REVS_PER_BLOCK = 16;

const records = new RevCache<ChangesetRecord>(REVS_PER_BLOCK, ({ size }) => size);

/**
 * Further back than this, a changeset is seldom wanted again soon, and keeping it costs the collector more than reading
 * it anew. It is held only in the place of its rev among a few, for the page that is being made.
 */
const NEWEST_KEPT = 1 << 16;
const [PASSING_PLACES, LARGEST_PASSING] = [128, 4096];
const passing = new Array<{ id: number; rev: Rev; record: ChangesetRecord } | undefined>(PASSING_PLACES);

export function parseExtra(field: string, charset: Charset): Map<string, string> {
  const extra = new Map([['branch', DEFAULT_BRANCH]]);
  for (const item of field.split('\0')) {
    let plain = item;
    if (/[\\\x80-\xff]/.test(item)) {
      const bytes = item.replace(/\\(?:x([0-9a-f]{2})|(.))/g, (whole, hex?: string, letter?: string) =>
        hex ? String.fromCharCode(parseInt(hex, 16)) : (ESCAPES[letter ?? ''] ?? whole),
      );
      plain = charset.metadata(Buffer.from(bytes, 'latin1'));
    }
    const [key, value] = cut(plain, ':');
    if (value !== undefined) extra.set(key, value);
  }
  return extra;
}

function sectionsOf(text: Buffer): Record<'userAt' | 'dateAt' | 'filesAt' | 'filesEnd', number> {
  const userAt = text.indexOf(NEWLINE) + 1;
  const dateAt = text.indexOf(NEWLINE, userAt) + 1;
  const filesAt = text.indexOf(NEWLINE, dateAt) + 1;
  return { userAt, dateAt, filesAt, filesEnd: text.indexOf('\n\n', filesAt - 1) };
}

/** Reads a changeset without caching it. A scan of the whole history does not `verify` either. */
export function parseRecord(changelog: Revlog, rev: Rev, charset: Charset, verify = false): ChangesetRecord {
  if (rev === NULL_REV) return NULL_RECORD;
  const text = changelog.text(rev, false);
  if (verify) changelog.verify(rev, text);
  const { userAt, dateAt, filesAt, filesEnd } = sectionsOf(text);
  const manifest = text.toString('latin1', 0, userAt - 1);
  const when = /^(\S+) ?(\S*) ?(.*)$/s.exec(text.toString('latin1', dateAt, filesAt - 1));
  if (!when || filesEnd < 0 || !isFullNode(manifest) || !Number.isFinite(Number(when[1]))) {
    throw new HgwebError('corrupt', `changeset ${rev} is damaged`);
  }
  // Most changesets have none of the items that every page needs, and the rest can wait.
  const extra = /branch:|close:|topic:|\\/.test(when[3]) ? parseExtra(when[3], charset) : undefined;
  return {
    node: changelog.index.node(rev),
    manifest,
    user: charset.metadata(text, userAt, dateAt - 1),
    date: [Number(when[1]), Number.parseInt(when[2]) || 0],
    branch: extra?.get('branch') ?? DEFAULT_BRANCH,
    closesBranch: extra?.has('close') ?? false,
    topic: extra?.get('topic') ?? '',
    extra: when[3],
    files: filesEnd > filesAt ? fromBytes(text, filesAt, filesEnd) : '',
    description: charset.metadata(text, filesEnd + 2),
    size: RECORD_OVERHEAD + text.length - userAt,
  };
}

export function readRecord(changelog: Revlog, rev: Rev, charset: Charset): ChangesetRecord {
  if (rev === NULL_REV) return NULL_RECORD;
  const { id, index } = changelog;
  if (rev >= index.length - NEWEST_KEPT || index.textLength(rev) > LARGEST_PASSING)
    return records.get(id, rev) ?? records.add(id, rev, parseRecord(changelog, rev, charset, true));
  const known = passing[rev % PASSING_PLACES];
  if (known?.id === id && known.rev === rev) return known.record;
  const record = parseRecord(changelog, rev, charset, true);
  passing[rev % PASSING_PLACES] = { id, rev, record };
  return record;
}

/** Only the manifest and the files that a changeset's text names. */
export function parseReferences(text: Buffer): [manifest: Node, files: Path[]] {
  const { userAt, filesAt, filesEnd } = sectionsOf(text);
  return [
    text.toString('latin1', 0, userAt - 1),
    filesEnd > filesAt ? fromBytes(text, filesAt, filesEnd).split('\n') : [],
  ];
}
