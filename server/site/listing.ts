import type { Stats } from 'node:fs';
import { dirname } from 'node:path';
import { statIfPresent } from '../base/disk/files.js';
import type { HgDate } from '../base/text/dates.js';
import { cut, folderOf } from '../base/text/text.js';
import { checkpoint } from '../base/work/interrupt.js';
import { archiveFormats } from '../config/archive-formats.js';
import { encodePath } from '../http/url.js';
import { hasStrangers } from '../mercurial/screen.js';
import type { IndexEntry } from '../registrar/web.js';
import { Repository } from './repository.js';
import type { Site } from './site.js';

function modified(stats: Stats | undefined): HgDate {
  return [Math.floor((stats?.mtimeMs ?? 0) / 1000), new Date().getTimezoneOffset() * 60];
}

/** Undefined if it has lost its store. */
function repositoryEntry(repository: Repository, name: string, url: string): IndexEntry | undefined {
  const { config, layout } = repository;
  const stats = statIfPresent(repository.changelogFile) ?? statIfPresent(layout.store);
  if (!stats) return undefined;
  return {
    name: config.get('web.name') || name,
    group: folderOf(name),
    url,
    description: config.get('web.description'),
    contact: repository.contact,
    lastChange: modified(stats),
    labels: config.get('web.labels'),
    archives: archiveFormats(config).map((format) => format.extension),
    isFolder: false,
  };
}

function folderEntry(name: string, place: string, url: string): IndexEntry {
  const blank = { group: '', description: '', contact: '', labels: [], archives: [] };
  return { ...blank, name: `${name}/`, url, lastChange: modified(statIfPresent(place)), isFolder: true };
}

/**
 * The repositories below a folder that are not hidden and that `admits` lets the user see. A folder
 * is listed only for what it holds. `home` is the site's own URL, with a final slash.
 */
export async function listRepositories(
  site: Site,
  folder: string,
  home: string,
  admits: (repository: Repository) => boolean | Promise<boolean>,
): Promise<IndexEntry[]> {
  const mounts = await site.mounts();
  const prefix = folder && `${folder}/`;
  const urlOf = (name: string): string => `${home}${encodePath(prefix + name)}/`;
  const entries: IndexEntry[] = [];
  const shownFolders = new Set<string>();
  const listable = async (name: string, root: string): Promise<Repository | undefined> => {
    const { outcome } = await site.opening(name, root, true);
    if (!(outcome instanceof Repository) || outcome.config.get('web.hidden')) return undefined;

    if (hasStrangers(outcome) && (await site.screen(outcome, true))) return undefined;
    return (await admits(outcome)) ? outcome : undefined;
  };
  for (const [fullName, root] of mounts) {
    checkpoint();
    if (!fullName.startsWith(prefix)) continue;
    const name = fullName.slice(prefix.length);
    const [top, below] = cut(name, '/');
    if (below !== undefined && !site.config.get('web.descend')) continue;
    const collapses = below !== undefined && site.config.get('web.collapse');
    const parent = collapses ? mounts.get(prefix + top) : undefined;
    // A collapsed index shows what lies inside a repository only along with that repository.
    if (parent !== undefined && !(await listable(prefix + top, parent))) continue;
    const collapsed = collapses && parent === undefined;
    if (collapsed && shownFolders.has(top)) continue;

    const repository = await listable(fullName, root);
    if (!repository) continue;
    if (collapsed) {
      shownFolders.add(top);
      const place = below.split('/').reduce((path) => dirname(path), root);
      entries.push(folderEntry(top, place, urlOf(top)));
      continue;
    }
    const entry = repositoryEntry(repository, name, urlOf(name));
    if (entry) entries.push(entry);
  }
  return entries;
}
