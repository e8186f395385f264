import { createHash } from 'node:crypto';
import { createReadStream, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import mime from 'mime';
import { ensure } from '../base/collections.js';
import { isFolder, readRange, statIfPresent } from '../base/disk/files.js';
import { memoUntilReload } from '../base/disk/memos.js';
import { statKey } from '../base/disk/snapshot.js';
import { HgwebError } from '../base/errors.js';
import { packagePath, version } from '../base/package.js';
import { CHUNK_SIZE } from '../base/streams/chunks.js';
import { IS_WINDOWS } from '../base/system/environment.js';
import { EMPTY } from '../base/text/bytes.js';
import { cut } from '../base/text/text.js';
import { checkpoint, expectWork } from '../base/work/interrupt.js';
import type { Answer, StaticFile } from './answer.js';
import { FOREVER } from './caching.js';
import { isText } from './compression.js';

/** A folder of files that are served as they are. */
export interface StaticFolder {
  readonly root: string;
  /** Changes when any file in it does. It goes into URLs, which can then be cached for good. */
  readonly fingerprint: string;
}

const MOST_FILES_READ = 100;
const ETAGS_KEPT = 1000;
const FINGERPRINTED = /^_([0-9a-f]{10})\//;

/** A stream of a file, a name that is cut to another, and a short name, by which one that starts with a dot is reached. */
const OTHER_NAME_ON_WINDOWS = /:|[. ]$|~\d/;

function isSafeName(name: string): boolean {
  return /^[^.\\\0][^\\\0]{0,200}$/.test(name) && !(IS_WINDOWS && OTHER_NAME_ON_WINDOWS.test(name));
}

const folders = memoUntilReload<StaticFolder>();

export function staticFolder(root: string): StaticFolder {
  let folder = folders.get(root);
  if (folder) return folder;
  const hash = createHash('sha1').update(version);
  const names = readdirSync(root, { recursive: true, encoding: 'utf8' }).sort();
  for (const name of names) {
    const stats = statIfPresent(join(root, name));
    if (!stats?.isFile()) continue;
    hash.update(`${name} ${stats.size}\n`);
    // Contents, so that every machine gets the same URLs; sizes will do for a whole library.
    if (names.length <= MOST_FILES_READ) hash.update(readFileSync(join(root, name)));
  }
  folder = { root, fingerprint: hash.digest('hex').slice(0, 10) };
  folders.set(root, folder);
  return folder;
}

/** By path and signature, so a file that changes is read again. */
const etags = new LRUCache<string, string>({ max: ETAGS_KEPT });

/** Of the content alone, so that every machine gives the same. It is weak, as the compressed file has it too. */
function etagOfFile(path: string): string {
  const stats = statIfPresent(path);
  const size = stats?.size ?? 0;
  return ensure<string, string>(etags, `${path} ${statKey(stats)}`, () => {
    expectWork(size);
    const hash = createHash('sha1');
    for (let at = 0; at < size; at += CHUNK_SIZE) {
      checkpoint();
      hash.update(readRange(path, at, CHUNK_SIZE) ?? EMPTY);
    }
    return `W/"${hash.digest('base64url')}"`;
  });
}

export function ownStaticFolder(): StaticFolder {
  return staticFolder(packagePath('dist', 'static'));
}

/** The static files of a site or a repository: the operator's, its extensions', and ours. */
export class Assets {
  private readonly shared: StaticFolder[];
  private readonly sharedFingerprint: string;

  /** `overrides` come before ours, in order. `fallbacks` is asked only for a file that none of those has. */
  constructor(
    overrides: readonly string[],
    private readonly named: ReadonlyMap<string, StaticFolder>,
    private readonly fallbacks: () => readonly string[],
  ) {
    this.shared = [...overrides.filter((folder) => folder && isFolder(folder)).map(staticFolder), ownStaticFolder()];
    const all = this.shared.map(({ fingerprint }) => fingerprint);
    this.sharedFingerprint =
      all.length === 1 ? all[0] : createHash('sha1').update(all.join()).digest('hex').slice(0, 10);
  }

  /** Whether a name is served by the operator's folder or an extension, and so not everywhere. */
  isLocal(name: string): boolean {
    return this.shared.length > 1 || this.named.has(cut(name, '/')[0]);
  }

  isFromExtension(name: string): boolean {
    return this.named.has(cut(name, '/')[0]);
  }

  fingerprint(name: string): string {
    return this.named.get(cut(name, '/')[0])?.fingerprint ?? this.sharedFingerprint;
  }

  /** `path` is what follows `static/`, with or without a fingerprint. */
  serve(path: string): Answer {
    const name = path.replace(FINGERPRINTED, '');
    const [first, rest = ''] = cut(name, '/');
    const own = this.named.get(first);
    const safe = name.split('/').every(isSafeName) && name.length < 1000;
    const findIn = (roots: readonly string[], name: string): StaticFile | undefined =>
      roots.map((root) => ({ root, name })).find(({ root }) => safe && statIfPresent(join(root, name))?.isFile());
    const shared = this.shared.map(({ root }) => root);
    const file = own ? findIn([own.root], rest) : (findIn(shared, name) ?? findIn(this.fallbacks(), name));
    if (!file) throw new HgwebError('not-found', `static file not found: ${name}`);

    const type = mime.getType(name) ?? 'application/octet-stream';
    const lasting = FINGERPRINTED.exec(path)?.[1] === this.fingerprint(name);
    return {
      status: 200,
      headers: {
        'content-type': type.startsWith('text/') ? `${type}; charset=utf-8` : type,
        'cache-control': lasting ? `public, ${FOREVER}` : 'no-cache',
        etag: etagOfFile(join(file.root, file.name)),
        ...(isText(type) && { vary: 'Accept-Encoding' }),
      },
      body: (async function* () {
        yield* createReadStream(join(file.root, file.name)) as AsyncIterable<Buffer>;
      })(),
      file,
    };
  }
}
