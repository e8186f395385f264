import { dirname } from 'node:path';
import { compareBytes } from '../base/bytes.js';
import type { HgDate } from '../base/dates.js';
import { statIfPresent } from '../base/files.js';
import { checkpoint } from '../base/interrupt.js';
import { cut } from '../base/text.js';
import { archiveFormats } from '../config/archive-formats.js';
import { mayRead } from './permissions.js';
import { Repository } from './repository.js';
import { encodePath, type Params } from '../http/url.js';
import type { Styles } from '../registrar/view.js';
import type { Exchange } from '../app/context.js';

export interface IndexEntry {
  readonly name: string;
  /** The folder that it lies in, below the one listed. */
  readonly group: string;
  readonly url: string;
  readonly description: string;
  readonly contact: string;
  readonly lastChange: HgDate;
  readonly labels: readonly string[];
  readonly archives: readonly string[];
  readonly isFolder: boolean;
}

export interface IndexData {
  readonly folder: string;
  readonly entries: IndexEntry[];
  /** A column, with "-" before it for falling order; empty for the configuration's order. */
  readonly sort: string;
}

const ORDERS: Record<string, (a: IndexEntry, b: IndexEntry) => number> = {
  name: (a, b) => compareBytes(a.name.replace(/\/$/, ''), b.name.replace(/\/$/, '')),
  description: (a, b) => compareBytes(sortKey(a, a.description), sortKey(b, b.description)),
  contact: (a, b) => compareBytes(sortKey(a, a.contact), sortKey(b, b.contact)),
  lastchange: (a, b) => b.lastChange[0] - a.lastChange[0],
};

function sortKey(entry: IndexEntry, text: string): string {
  return text.toUpperCase() || (entry.isFolder ? '' : 'unknown');
}

function modified(offset: number, ...files: string[]): HgDate {
  const stats = files.reduce<ReturnType<typeof statIfPresent>>(
    (found, file) => found ?? statIfPresent(file),
    undefined,
  );
  return [Math.floor((stats?.mtimeMs ?? 0) / 1000), offset];
}

/** The repositories below a folder that the user may see. A folder is listed only for what it holds. */
export async function listRepositories(
  { site, request }: Exchange,
  folder: string,
  params: Params,
): Promise<IndexData> {
  const mounts = await site.mounts();
  const prefix = folder && `${folder}/`;
  const entries: IndexEntry[] = [];
  const offset = new Date().getTimezoneOffset() * 60;
  const shown = new Set<string>();
  for (const [fullName, root] of mounts) {
    checkpoint();
    if (!fullName.startsWith(prefix)) continue;
    const name = fullName.slice(prefix.length);
    const [top, below] = cut(name, '/');
    if (below !== undefined && !site.config.get('web.descend')) continue;
    const collapsed = below !== undefined && site.config.get('web.collapse') && !mounts.has(prefix + top);
    if (collapsed && shown.has(top)) continue;

    const { outcome: repository } = await site.opening(fullName, root, true);
    if (
      !(repository instanceof Repository) ||
      repository.config.get('web.hidden') ||
      !mayRead(repository.config, request.user)
    )
      continue;
    const { config, layout } = repository;
    const url = `${request.prefix}/${encodePath(prefix + (collapsed ? top : name))}/`;
    if (collapsed) {
      shown.add(top);
      const place = below.split('/').reduce((path) => dirname(path), root);
      entries.push({
        name: `${top}/`,
        group: '',
        url,
        description: '',
        contact: '',
        lastChange: modified(offset, place),
        labels: [],
        archives: [],
        isFolder: true,
      });
      continue;
    }
    entries.push({
      name: config.get('web.name') || name,
      group: name.slice(0, Math.max(0, name.lastIndexOf('/'))),
      url,
      description: config.get('web.description'),
      contact: repository.contact,
      lastChange: modified(offset, repository.changelogFile, layout.store),
      labels: config.get('web.labels'),
      archives: archiveFormats(config).map((format) => format.extension),
      isFolder: false,
    });
  }

  const column = params.get('sort')?.replace(/^-/, '') ?? '';
  if (!Object.hasOwn(ORDERS, column)) return { folder, entries, sort: '' };
  const sort = params.get('sort') ?? '';
  return {
    folder,
    sort,
    entries: entries.sort(sort.startsWith('-') ? (a, b) => ORDERS[column](b, a) : ORDERS[column]),
  };
}

export const indexStyles: Styles<IndexData, undefined> = {
  html({ folder, entries, sort }) {
    const groups = new Map<string, IndexEntry[]>([['', []]]);
    for (const entry of entries) {
      const group = sort ? '' : entry.group;
      if (!groups.get(group)?.push(entry)) groups.set(group, [entry]);
    }
    const labels = { name: 'Name', description: 'Description', contact: 'Contact', lastchange: 'Last change' };
    const columns = Object.entries(labels).map(([key, label]) => ({
      key,
      label,
      next: sort === key ? `-${key}` : key,
      order: sort === key ? 'ascending' : sort === `-${key}` ? 'descending' : 'none',
    }));
    return { folder, count: entries.length, columns, groups: [...groups].filter(([, members]) => members.length > 0) };
  },
  json: ({ entries }) => ({
    entries: entries.map(({ name, url, description, contact, lastChange, labels, isFolder }) => ({
      name,
      url,
      description: description || (isFolder ? '' : 'unknown'),
      contact: contact || (isFolder ? '' : 'unknown'),
      lastchange: lastChange,
      labels,
    })),
  }),
  raw: ({ entries }) => ['\n', ...entries.map((entry) => `${entry.url}\n`), '\n'],
};
