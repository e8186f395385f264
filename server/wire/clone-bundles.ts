import { join, resolve } from 'node:path';
import { liesIn, readIfPresent, readInto, readRange, realPath, statIfPresent } from '../base/disk/files.js';
import { busy, HgwebError } from '../base/errors.js';
import { CHUNK_SIZE } from '../base/streams/chunks.js';
import { fromBytes } from '../base/text/bytes.js';
import type { Response } from '../http/message.js';
import { hasPython } from '../registrar/extension-finder.js';
import type { Web } from '../registrar/web.js';
import { varint } from './bundle2.js';
import { failureReply, type Bundle } from './replies.js';

/*
 * `.hg/clonebundles.manifest` has a line for each bundle that a clone may start from: its URL, and `KEY=value` words.
 * An inline bundle is one that this server sends itself.
 */
const INLINE = 'peer-bundle-cache://';
/** Such a bundle has only a part of a store, and a client that does not know the word would take it for the whole. */
const PARTIAL = /\sSTORE-FINGERPRINT=/;
const BUNDLE_MAGIC = /^HG(10|20|S1)$/;
const MAGIC_LENGTH = 4;

export function offersCloneBundles({ extensions }: Web['repository']): boolean {
  return hasPython(extensions.listed, 'clonebundles');
}

export function cloneBundles(repository: Web['repository']): Buffer | undefined {
  const file = join(repository.layout.own, 'clonebundles.manifest');
  return offersCloneBundles(repository) ? readIfPresent(file) : undefined;
}

/** The manifest is not in the store's stamp, so an answer that tells of it is not kept. */
export function cloneBundlesFor(web: Web): Buffer | undefined {
  const { repository } = web;
  if (offersCloneBundles(repository)) web.uncacheable();
  return cloneBundles(repository);
}

/** The manifest without the bundles that a client cannot use. */
export function manifestFor(web: Web, takes: { inline: boolean; partial: boolean }): string {
  const manifest = cloneBundlesFor(web);
  const lines = manifest ? fromBytes(manifest).split(/(?<=\n)/) : [];
  const isUsable = (line: string): boolean =>
    (takes.inline || !line.trimStart().startsWith(INLINE)) && (takes.partial || !PARTIAL.test(line));
  return lines.filter(isUsable).join('');
}

/** Any bundle in the folder, as a client may have read the manifest before the last one was replaced. */
function findInline({ repository, config }: Web, name: string): string | undefined {
  const folder = resolve(repository.layout.own, config.get('server.peer-bundle-cache-root'));
  const written = resolve(folder, name);
  if (name.includes('\0') || !liesIn(folder, written) || !statIfPresent(written)?.isFile()) return undefined;
  const file = realPath(written);
  if (!liesIn(realPath(folder), file)) return undefined;
  // Whoever owns the repository can make the folder itself a link.
  return BUNDLE_MAGIC.test(readRange(file, 0, MAGIC_LENGTH)?.toString('latin1') ?? '') ? file : undefined;
}

/** Its length, and then its bytes. */
export function inlineBundle(web: Web, name: string): Bundle | Response {
  web.uncacheable();
  const file = offersCloneBundles(web.repository) ? findInline(web, name) : undefined;
  const stats = file === undefined ? undefined : statIfPresent(file);
  // Only after a status of failure does `ui.clonebundlefallback` go on to an ordinary clone.
  if (!file || !stats) return failureReply(new HgwebError('not-found', `there is no clone bundle ${name}`));
  const { size, ino } = stats;
  function* pieces(path: string): Generator<Buffer> {
    yield Buffer.from(varint(size), 'latin1');
    for (let at = 0; at < size; at += CHUNK_SIZE) {
      const piece = Buffer.allocUnsafeSlow(Math.min(CHUNK_SIZE, size - at));
      if (!readInto(path, ino, piece, at)) throw busy('changed', 'the clone bundle was replaced; try again');
      yield piece;
    }
  }
  return { pieces: pieces(file), compressible: false, hasQuickChunks: true };
}
