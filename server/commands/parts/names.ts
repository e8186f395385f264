import type { Path, Rev } from '../../base/text/bytes.js';
import { firstLine } from '../../base/text/text.js';
import { formatQuery, parseQuery } from '../../http/url.js';
import { choice, hash, HG_DATE, list, record, text } from '../../registrar/json-schema.js';
import type { JsonSchema } from '../../registrar/options.js';
import { defineView } from '../../registrar/view.js';
import type { View, Web } from '../../registrar/web.js';
import { generalOptionsIn } from '../../render/page-address.js';
import type { Branch } from '../../repo/names/branches.js';
import { entryOf, type Entry } from './entry.js';
import { feedEntry, feedOf } from './feeds.js';
import { filtered, sortedByName, sortedByVersion } from './listing-controls.js';

/** A tag, bookmark or branch, with its changeset. */
export interface Name {
  name: string;
  changeset: Entry;
  status?: Branch['status'];
}

export interface NamesData {
  names: Name[];
}

export type NameKind = 'tag' | 'bookmark' | 'branch';

/** The first `most` names of a kind, newest first. */
export function namesOf(web: Web, kind: NameKind, most = Infinity): Name[] {
  const { repo } = web;
  const named = (name: string, rev: Rev, status?: Branch['status']): Name => ({
    name,
    changeset: entryOf(repo.changeset(rev)),
    status,
  });
  if (kind === 'branch')
    return [...repo.branches.values()].slice(0, most).map(({ name, tip, status }) => named(name, tip, status));
  return (kind === 'tag' ? repo.tags : repo.bookmarks)
    .list()
    .slice(0, most)
    .map(([name, rev]) => named(name, rev));
}

/** hgweb lists a topic under the name of its branch, and scripts and themes get the same. */
export function hgwebName(kind: NameKind, { name, changeset }: Name): string {
  return kind === 'branch' && name === changeset.fqbn ? changeset.branch : name;
}

export function withoutTip(kind: NameKind, names: Name[]): Name[] {
  return kind === 'tag' ? names.filter(({ name }) => name !== 'tip') : names;
}

/** What `namesJson` writes. */
export function namesSchema(kind: NameKind): JsonSchema {
  const fields = { [kind]: text('The name.'), node: hash(), date: HG_DATE };
  if (kind !== 'branch') return list(record(kind === 'tag' ? 'Tag' : 'Bookmark', fields));
  const status = choice(
    ['open', 'inactive', 'closed'],
    '`inactive` means that its tip has been merged into another branch.',
  );
  const ofTopic = {
    topic: text('Only for a topic. As in hgweb, a topic is listed under the name of its branch.'),
    fqbn: text('Only for a topic: its fully qualified branch name, `BRANCH//TOPIC`.'),
  };
  return list(record('Branch', { ...fields, status }, ofTopic));
}

export function namesJson(kind: NameKind, names: Name[]): object[] {
  return withoutTip(kind, names).map((named) => {
    const { node, date, topic, fqbn } = named.changeset;
    const ofTopic = kind === 'branch' && fqbn ? { topic, fqbn } : undefined;
    return { [kind]: hgwebName(kind, named), node, date, status: named.status, ...ofTopic };
  });
}

/** The page that a visitor has left to choose another revision for it. */
function placeToKeep(web: Web): { command: string; path: Path; base?: string; query: string } | undefined {
  const command = web.params.get('for');
  if (!command || !web.repository.table.commands.has(command)) return undefined;
  const query = formatQuery(generalOptionsIn(Object.fromEntries(parseQuery(web.params.get('options') ?? ''))));
  return { command, path: web.path, base: web.params.get('base'), query };
}

const SORTERS = new Map([
  ['name', sortedByName<Name>],
  ['version', sortedByVersion<Name>],
]);

/** What the filter looks at: all that a row says, but its date. */
function textOf({ name, changeset, status }: Name): string {
  const topic = name === changeset.fqbn ? 'topic' : '';
  return [name, topic, status === 'open' ? '' : status, firstLine(changeset.description)].join(' ');
}

function namesPage(all: Name[], web: Web): object {
  const asked = web.params.get('sort') ?? '';
  const sorter = SORTERS.get(asked);
  const names = filtered(all, web.params.get('filter'), textOf);
  return {
    names: sorter?.(names, ({ name }) => name) ?? names,
    total: all.length,
    sort: sorter && asked,
    place: placeToKeep(web),
  };
}

/** The view of one kind of name; `plural` is its command, its template and its JSON field. */
export function namesView(kind: NameKind, plural: string): (data: NamesData) => View<NamesData> {
  return defineView<NamesData>(plural, {
    html: ({ names }, web) => namesPage(withoutTip(kind, names), web),
    json: ({ names }, web) => ({ node: web.repo.tip.node, [plural]: namesJson(kind, names) }),
    raw: ({ names }, web) => [
      web.repository.charset.encode(
        names
          .map((named) => [hgwebName(kind, named), named.changeset.node, ...(named.status ? [named.status] : [])])
          .map((fields) => `${fields.join('\t')}\n`)
          .join(''),
      ),
    ],
    feed: ({ names }, web) =>
      feedOf(
        web,
        plural,
        web.links.to(plural),
        withoutTip(kind, names).map(({ name, changeset }) => feedEntry(web, kind, changeset, name)),
      ),
  });
}
