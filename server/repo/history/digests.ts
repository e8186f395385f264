import { Cache } from '../../base/memory/cache.js';
import type { Rev } from '../../base/text/bytes.js';
import { spend } from '../../base/work/interrupt.js';
import { parseRecord } from './changelog.js';
import type { ShownHistory } from './shown.js';

/** What a scan of the whole history needs of a changeset, kept apart from the fuller records. */
export interface Digest {
  /** Each path with a newline before it. */
  readonly files: string;
  readonly user: string;
  /** The user, description and paths, in lower case. */
  readonly words: string;
}

const REVS_PER_BLOCK = 128;
const DIGEST_OVERHEAD = 100;

const blocks = new Cache<Digest[]>((block) =>
  block.reduce((sum, { user, files, words }) => sum + DIGEST_OVERHEAD + user.length + files.length + words.length, 0),
);
let current: { version: number; first: Rev; block: Digest[] } | undefined;

export function digestOf(repo: ShownHistory, rev: Rev): Digest {
  const { changelog } = repo.state;
  const first = rev - (rev % REVS_PER_BLOCK);
  if (current?.version !== changelog.version || current.first !== first) {
    const length = Math.min(REVS_PER_BLOCK, repo.dag.length - first);
    const key = `${changelog.id}:${first}:${length}`;
    const block = blocks.ensure(key, () =>
      Array.from({ length }, (_, i) => {
        const { user, description, files } = parseRecord(changelog, first + i, repo.charset);
        return {
          user,
          files: files && `\n${files}`,
          words: [user, description, repo.charset.readable(files)].join('\n').toLowerCase(),
        };
      }),
    );
    current = { version: changelog.version, first, block };
  }
  const digest = current.block[rev - first];
  spend(digest.words.length);
  return digest;
}
