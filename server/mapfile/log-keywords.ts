import { compareBytes, EMPTY, fromBytes, NULL_REV, shortNode, type Node, type Path } from '../base/text/bytes.js';
import { cut, firstLine, splitLines, withoutLineEnd } from '../base/text/text.js';
import { statusOf } from '../commands/diffs/changeset.js';
import { latestTag } from '../repo/core/latest-tag.js';
import type { Changeset } from '../repo/core/model.js';
import { compareChangesets } from '../repo/files/changes.js';
import { DateValue } from '../templater/date-value.js';
import { asBytes, bytesFrom, latin1, stringEscaped, stripped } from '../templater/filters.js';
import { Dictionary, List } from '../templater/lists.js';
import { Item, textOf, type Scope, type Value } from '../templater/values.js';
import { asInLog, repositoryIn, type Coder } from './context.js';
import { diffStats, totalOf } from './diffs.js';
import { fateRows, fatesOf, fateSummaries, instabilityRows, shownChangesets } from './fates.js';

/* The keywords of `hg log -T`. */

type LogKeyword = (changeset: Changeset, coder: Coder, scope: Scope) => Value;

const revAndNode = ({ rev, node }: Changeset): string => `${rev}:${shortNode(node)}`;
const parentOf = ({ repo, rev }: Changeset, which: 'p1' | 'p2'): Changeset => repo.changeset(repo.dag[which](rev));
const asItem = (changeset: Changeset): Item => new Item(revAndNode(changeset), asInLog(changeset));
export const pathList = (paths: readonly Path[]): List =>
  new List(paths.map(asBytes), (file) => ({ file, path: file }));

function nodeList(changesets: Changeset[]): List {
  const byNode = new Map(changesets.map((changeset) => [changeset.node, changeset]));
  const at = (node: Node): Changeset => byNode.get(node) as Changeset;
  return new List([...byNode.keys()], (node) => asInLog(at(node)), { text: (node) => revAndNode(at(node)) });
}

function filesThatWere(status: string): LogKeyword {
  return (changeset) => {
    const { parents } = changeset;
    return pathList(changeset.files.filter((path) => statusOf(changeset, parents, path) === status));
  };
}

function copiesOf(changeset: Changeset): Dictionary {
  const copies = changeset.files.flatMap((path): [string, Value][] => {
    const source = changeset.file(path)?.copiedFrom;
    return source ? [[asBytes(path), asBytes(source.path)]] : [];
  });
  return new Dictionary(new Map(copies), {
    names: ['name', 'source'],
    separator: '',
    text: (name, source) => `${name} (${source})`,
  });
}

export function extrasOf({ extra }: Changeset, coder: Coder): Dictionary {
  const sorted = [...extra].sort(([a], [b]) => compareBytes(a, b));
  const text = (key: string, value: string): string => `${key}=${stringEscaped(value)}`;
  return new Dictionary(new Map(sorted.map(([key, value]) => [coder.encode(key), coder.encode(value)])), {
    separator: '',
    text,
  });
}

export function latestTags(changeset: Changeset, coder: Coder, wanted?: (tag: string) => boolean): List {
  const { tags, distance, changes } = latestTag(changeset, wanted);
  return new List(tags.map(coder.encode), (tag) => ({ tag, latesttag: tag, distance, changes }), { separator: ':' });
}

export const isCheckedOut = ({ repo, rev }: Changeset): boolean =>
  rev !== NULL_REV && repo.workingParents.includes(rev);

export function graphSymbol({ repo, rev, closesBranch }: Changeset): string {
  if (repo.obsolescence.obsolete.has(rev)) return 'x';
  if (repo.obsolescence.instabilities(rev).length > 0) return '*';
  return closesBranch ? '_' : 'o';
}

export const LOG_KEYWORDS: ReadonlyMap<string, LogKeyword> = new Map(
  Object.entries<LogKeyword>({
    author: ({ user }, coder) => coder.encode(user),
    user: ({ user }, coder) => coder.encode(user),
    bookmarks: ({ bookmarks }, coder) => coder.list(bookmarks, 'bookmark'),
    branch: ({ branch }, coder) => coder.encode(branch),
    branches: ({ branch }, coder) => coder.list(branch === 'default' ? [] : [branch], 'branch'),
    changessincelatesttag: (changeset) => latestTag(changeset).changes,
    children: ({ children }) => new List(children.map(revAndNode), 'child'),
    date: ({ date }) => new DateValue(date, 'log'),
    desc: ({ description }, coder) => stripped(coder.encode(description)),
    diffstat(changeset, _, scope) {
      const stats = diffStats(repositoryIn(scope), compareChangesets(changeset.base, changeset));
      return `${stats.length}: +${totalOf(stats, 'added')}/-${totalOf(stats, 'removed')}`;
    },
    extras: extrasOf,
    file_adds: filesThatWere('added'),
    file_copies: copiesOf,
    file_copies_switch: () => new Dictionary(new Map()),
    file_dels: filesThatWere('removed'),
    file_mods: filesThatWere('modified'),
    files: ({ files }) => pathList(files),
    graphnode: (changeset) => (isCheckedOut(changeset) ? '@' : graphSymbol(changeset)),
    instabilities: ({ repo, rev }) => new List(repo.obsolescence.instabilities(rev), 'instability'),
    latesttag: (changeset, coder) => latestTags(changeset, coder),
    latesttagdistance: (changeset) => latestTag(changeset).distance,
    manifest({ repo, manifest: { node } }) {
      const rev = repo.store.manifest().index.find(node) ?? NULL_REV;
      return new Item(`${rev}:${shortNode(node)}`, { rev, node });
    },
    namespaces({ bookmarks, tags, branch }, coder) {
      const spaces = Object.entries({ bookmarks, tags, branches: [branch] });
      const lists = spaces.map(([space, names]): [string, Value] => [space, coder.list(names, 'name')]);
      return new Dictionary(new Map(lists), { names: ['namespace', 'names'], text: (space) => space });
    },
    negrev: ({ repo, rev }) => (rev < 0 ? null : rev - repo.dag.length),
    node: ({ node }) => node,
    obsfate: (changeset) => fateSummaries(changeset, revAndNode),
    obsolete: ({ repo, rev }) => (repo.obsolescence.obsolete.has(rev) ? 'obsolete' : ''),
    onelinesummary(changeset, coder) {
      const names = [...changeset.bookmarks, ...changeset.tags].map((name) => coder.encode(name));
      const summary = firstLine(stripped(coder.encode(changeset.description)));
      return [revAndNode(changeset), ...names, `"${summary}"`].join(' ');
    },
    p1: (changeset) => asItem(parentOf(changeset, 'p1')),
    p1node: (changeset) => parentOf(changeset, 'p1').node,
    p1rev: (changeset) => parentOf(changeset, 'p1').rev,
    p2: (changeset) => asItem(parentOf(changeset, 'p2')),
    p2node: (changeset) => parentOf(changeset, 'p2').node,
    p2rev: (changeset) => parentOf(changeset, 'p2').rev,
    parents(changeset) {
      const { parents, base, rev, repo } = changeset;
      // A lone parent goes without saying if it comes just before.
      const lone = base.rev === rev - 1 ? [] : [base];
      const revs = (parents.length > 1 ? parents : lone).map((parent) => parent.rev);
      return new List(revs, (at) => asInLog(repo.changeset(at)), {
        after: ' ',
        text: (at) => revAndNode(repo.changeset(at)),
      });
    },
    phase: ({ phase }) => phase,
    phaseidx: ({ repo, rev }) => repo.phaseOf(rev),
    predecessors: ({ repo, node }) =>
      nodeList(
        shownChangesets(repo, repo.obsolescence.nearestPredecessors(node, (at) => repo.revOf(at) !== undefined).sort()),
      ),
    reporoot: (_, __, scope) => asBytes(repositoryIn(scope).folders.root),
    rev: ({ rev }) => rev,
    size(changeset, _, scope) {
      const path = textOf(scope.get('path'), scope);
      return changeset.file(fromBytes(bytesFrom(path)))?.size ?? null;
    },
    status(changeset, _, scope) {
      const path = fromBytes(bytesFrom(textOf(scope.get('path'), scope)));
      if (!changeset.files.includes(path)) return changeset.file(path) ? 'C' : null;
      return statusOf(changeset, [changeset.base], path)[0].toUpperCase();
    },
    subrepos(changeset) {
      const [now, before] = [changeset, changeset.base].map(
        (at) => new Set(splitLines(latin1(at.file('.hgsubstate')?.content() ?? EMPTY))),
      );
      const changed = [...now, ...before].filter((line) => now.has(line) !== before.has(line));
      return new List([...new Set(changed.map((line) => withoutLineEnd(cut(line, ' ')[1] ?? '')))].sort(), 'subrepo');
    },
    successorssets(changeset) {
      const sets = fatesOf(changeset).filter(({ successors }) => successors.length > 0);
      return new List(
        sets.map(({ successors }) => nodeList(shownChangesets(changeset.repo, successors))),
        'successorset',
        { separator: '; ' },
      );
    },
    succsandmarkers: (changeset) => fateRows(changeset, nodeList),
    tags: ({ tags }, coder) => coder.list(tags, 'tag'),
    whyunstable: (changeset) => instabilityRows(changeset, nodeList),
  }),
);
