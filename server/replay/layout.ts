import { encodePath } from '../http/url.js';
import { isIndexText, type Peer } from './peer.js';

/* Finds out where a server's repositories are. */

/** So many entries of an index must be found for a prefix to be taken as right. */
const ENTRIES_TRIED = 5;

const encoded = (path: string): string => path.replace(/[^\w.~/%-]+/g, encodePath);

/** The paths that an index lists. Undefined if the path is no index. */
export async function entriesAt(peer: Peer, path: string): Promise<string[] | undefined> {
  const { status, text = '' } = await peer.get(`${path}?style=raw`);
  return status === 200 && isIndexText(text) ? text.split('\n').filter(Boolean).map(encoded) : undefined;
}

/** The start that an index's entries have, and that must be left out to reach them. */
async function prefixOfEntries(peer: Peer, entries: readonly string[]): Promise<string | undefined> {
  const starts = [...(entries[0] ?? '').matchAll(/\//g)].slice(0, -1).map(({ index }) => entries[0].slice(0, index));
  for (const prefix of new Set([peer.prefix, ...starts])) {
    let isRight = entries.every((entry) => entry.startsWith(`${prefix}/`));
    for (const entry of entries.slice(0, ENTRIES_TRIED))
      isRight &&= (await peer.get(`${entry.slice(prefix.length)}?style=raw`)).status !== 404;
    if (isRight) return prefix;
  }
  return undefined;
}

/** A lone repository's feed is named by the repository's public address. */
async function prefixOfFeed(peer: Peer): Promise<string | undefined> {
  return /<id>(?:https?:\/\/[^/<]+)?([^<]*)\/<\/id>/.exec((await peer.get('/atom-tags')).text ?? '')?.[1];
}

/** Sets a peer's `publicPrefix`, and says whether the server has an index rather than one repository. */
export async function learnLayout(peer: Peer): Promise<boolean> {
  peer.publicPrefix = '';
  const entries = await entriesAt(peer, '/');
  peer.publicPrefix = (await (entries ? prefixOfEntries(peer, entries) : prefixOfFeed(peer))) ?? peer.prefix;
  return entries !== undefined;
}

/** The repositories that a server lists at or below a path, through collapsed folders too. */
export async function repositoriesOf(peer: Peer, top = '/'): Promise<string[]> {
  const paths = new Set([top]);
  const repositories: string[] = [];
  for (const path of paths) {
    const entries = await entriesAt(peer, path);
    if (!entries) repositories.push(path);
    for (const entry of entries ?? []) paths.add(entry);
  }
  return repositories;
}
