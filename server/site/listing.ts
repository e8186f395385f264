import { dirname } from 'node:path';
import { statIfPresent } from '../base/disk/files.js';
import { folderOf } from '../base/text/text.js';
import { checkpoint } from '../base/work/interrupt.js';
import { archiveFormats } from '../config/archive-formats.js';
import { encodePath } from '../http/url.js';
import { hasUnknownExtensions } from '../mercurial/probe.js';
import type { IndexEntry } from '../registrar/web.js';
import { Repository } from './repository.js';
import type { Site } from './site.js';

type Maybe<T> = T | Promise<T>;

function then<T, U>(value: Maybe<T>, next: (value: T) => Maybe<U>): Maybe<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

const secondsOf = (milliseconds = 0): number => Math.floor(milliseconds / 1000);

/** Each repository's last entry, with the name and index URL that it was for. New settings make a new `Repository`. */
const listed = new WeakMap<Repository, { place: string; name: string; entry: IndexEntry }>();

/** Undefined if the repository's store is gone. The entry is frozen, and is reused for as long as it is valid. */
function repositoryEntry(repository: Repository, name: string, place: string, zone: number): IndexEntry | undefined {
  const changedAt = (statIfPresent(repository.changelogFile) ?? statIfPresent(repository.layout.store))?.mtimeMs;
  if (changedAt === undefined) return undefined;
  const seconds = secondsOf(changedAt);
  const known = listed.get(repository);
  const when = known?.entry.lastChange;
  if (known?.place === place && known.name === name && when?.[0] === seconds && when[1] === zone) return known.entry;
  const { config } = repository;
  const entry: IndexEntry = Object.freeze({
    name: config.get('web.name') || name,
    group: folderOf(name),
    url: `${place}${encodePath(name)}/`,
    description: config.get('web.description'),
    contact: repository.contact,
    lastChange: [seconds, zone] as const,
    labels: config.get('web.labels'),
    archives: archiveFormats(config).map((format) => format.extension),
    isFolder: false,
  });
  listed.set(repository, { place, name, entry });
  return entry;
}

/** For an extension, which may modify the entry. */
export function copyOfEntry(entry: IndexEntry): IndexEntry {
  return { ...entry, lastChange: [...entry.lastChange], archives: [...entry.archives] };
}

function folderEntry(name: string, path: string, url: string, zone: number): IndexEntry {
  const blank = { group: '', description: '', contact: '', labels: [], archives: [] };
  return {
    ...blank,
    name: `${name}/`,
    url,
    lastChange: [secondsOf(statIfPresent(path)?.mtimeMs), zone],
    isFolder: true,
  };
}

/**
 * The repositories below a folder that are not hidden and that `mayList` lets the user see. A folder is listed only if
 * it contains such a repository. `home` is the site's own URL, with a final slash. With `only`, no other repository is
 * looked at.
 */
export async function listRepositories(
  site: Site,
  folder: string,
  home: string,
  mayList: (repository: Repository) => boolean | Promise<boolean>,
  only?: string,
): Promise<IndexEntry[]> {
  const mounts = await site.mounts();
  const prefix = folder && `${folder}/`;
  const place = home + encodePath(prefix);
  const zone = new Date().getTimezoneOffset() * 60;
  const [descends, collapsing] = [site.config.get('web.descend'), site.config.get('web.collapse')];
  const entries: IndexEntry[] = [];
  const shownFolders = new Set<string>();
  // Nearly every repository resolves synchronously, and awaiting each would cost more than all the rest.
  const listable = (name: string, root: string): Maybe<Repository | undefined> =>
    then(site.cachedOpen(name, root) ?? site.open(name, root), ({ outcome }) => {
      if (!(outcome instanceof Repository) || outcome.config.get('web.hidden')) return undefined;
      const isListable = hasUnknownExtensions(outcome)
        ? site.probe(outcome, true).then((refusal) => !refusal && mayList(outcome))
        : mayList(outcome);
      return then(isListable, (is) => (is ? outcome : undefined));
    });
  for (const [fullName, root] of mounts) {
    checkpoint();
    if (!fullName.startsWith(prefix) || (only !== undefined && fullName !== only)) continue;
    const name = fullName.slice(prefix.length);
    const slash = name.indexOf('/');
    if (slash >= 0 && !descends) continue;
    const top = slash >= 0 && collapsing ? name.slice(0, slash) : undefined;
    const parent = top === undefined ? undefined : mounts.get(prefix + top);
    // A collapsed index shows what lies inside a repository only along with that repository.
    if (parent !== undefined && !(await listable(prefix + top, parent))) continue;
    const folderName = parent === undefined ? top : undefined;
    if (folderName !== undefined && shownFolders.has(folderName)) continue;

    const found = listable(fullName, root);
    const repository = found instanceof Promise ? await found : found;
    if (!repository) continue;
    if (folderName !== undefined) {
      shownFolders.add(folderName);
      const path = name
        .split('/')
        .slice(1)
        .reduce((above) => dirname(above), root);
      entries.push(folderEntry(folderName, path, `${place}${encodePath(folderName)}/`, zone));
      continue;
    }
    const entry = repositoryEntry(repository, name, place, zone);
    if (entry) entries.push(entry);
  }
  return entries;
}
