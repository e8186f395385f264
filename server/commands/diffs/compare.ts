import { UnknownRevision } from '../../base/errors.js';
import { NULL_REV } from '../../base/text/bytes.js';
import { webcommand } from '../../registrar/decorators.js';
import { choice, hash, integer, list, record } from '../../registrar/json-schema.js';
import { defineView } from '../../registrar/view.js';
import type { Result, Web } from '../../registrar/web.js';
import type { Changeset, Repo } from '../../repo/core/model.js';
import { compareChangesets, statusOfChange, type Comparison } from '../../repo/files/changes.js';
import { commonAncestor, missingFrom } from '../../repo/history/ancestry.js';
import type { Names } from '../../repo/names/names.js';
import { take } from '../../repo/revset/revs.js';
import { DIFF_PARAMETERS, DIFF_SCHEMA, diffJson, rawDiff } from '../parts/diff/data.js';
import { diffPage } from '../parts/diff/page.js';
import { entriesOf, ENTRY_SCHEMA, entryJson, type Entry } from '../parts/entry.js';
import {
  asOnFirstPage,
  historyOfFirstPage,
  LIST_PARAMETERS,
  pageOfList,
  revcount,
  withNextLink,
  type Pager,
} from '../parts/paging.js';
import { CHANGED_FILE } from './changeset.js';

export interface CompareData {
  from: string;
  to: string;
  /** How many changesets `to` has that `from` lacks; `entries` is one page of them. */
  count: number;
  entries: Entry[];
  pager: Pager;
  /** It starts at `from`, or at the ancestor that the two have in common. */
  diff: Comparison;
}

const NAMES_SUGGESTED = 20;

function find(web: Web, symbol: string, history = historyOfFirstPage(web)): Changeset {
  const earlier = asOnFirstPage(web, symbol, history);
  const changeset = earlier ? web.repo.changeset(earlier.rev) : web.repo.lookup(symbol);
  if (!changeset) throw new UnknownRevision(symbol);
  return changeset;
}

/** A person reviews a branch, and so by default sees what it did since the fork. A script gets the whole difference. */
function startsAtFork(web: Web): boolean {
  const asked = web.params.get('diff');
  if (asked === undefined) return web.showsOurPage('compare');
  if (asked !== 'fork' && asked !== 'direct') throw web.error('bad-request', 'diff must be "fork" or "direct"');
  return asked === 'fork';
}

/** How many changesets only `base` has, and where it parted from `target`, if it has any and they are related. */
function parting(base: Changeset, target: Changeset): { behind: number; fork?: Changeset } {
  const { repo } = base;
  const behind = missingFrom(repo.dag, [target.rev], [base.rev]).length;
  const fork = behind > 0 ? commonAncestor(repo.dag, base.rev, target.rev) : NULL_REV;
  return { behind, fork: fork === NULL_REV ? undefined : repo.changeset(fork) };
}

function suggestedNames({ branches, bookmarks, tags }: Repo): string[] {
  const firstOf = (names: Names): string[] =>
    names
      .list()
      .slice(0, NAMES_SUGGESTED)
      .map(([name]) => name);
  return [...new Set([...take(branches.keys(), NAMES_SUGGESTED), ...firstOf(bookmarks), ...firstOf(tags)])];
}

const COMPARE_SCHEMA = record('Compare', {
  from: hash('The changeset where the diff starts.'),
  to: hash(),
  changeset_count: integer('The number of changesets on all pages.'),
  changesets: list(ENTRY_SCHEMA, 'Newest first.'),
  files: list(CHANGED_FILE),
  diff: DIFF_SCHEMA,
});

const compareView = defineView<CompareData>('compare', {
  html(data, web) {
    const { target } = data.diff;
    const base = find(web, data.from);
    return {
      ...data,
      ...parting(base, target),
      fromNode: base.node,
      toNode: target.node,
      toRev: target.rev,
      sinceFork: data.diff.base.rev !== base.rev,
      patch: `${web.links.to('raw-compare', data.diff.base.node)}/${target.node}?git=1`,
      isSame: base.rev === target.rev,
      isBlank: data.from === 'tip' && data.to === 'tip',
      suggested: suggestedNames(web.repo),
      diff: diffPage(web, data.diff, { mayBeCut: true }),
    };
  },
  json: ({ count, entries, diff }, web) => ({
    from: diff.base.node,
    to: diff.target.node,
    changeset_count: count,
    changesets: entries.map(entryJson),
    files: diff.changes.map((change) => ({ file: change.path, status: statusOfChange(change) })),
    diff: diffJson(web, diff),
  }),
  raw: ({ diff }, web) => rawDiff(web, diff),
});

export class Compare {
  @webcommand('compare', {
    usage: '/{from}/{to}',
    doc: 'The changesets that one revision has and another lacks, and the diff: with `diff=fork`, as on the page, from where the two parted; with `diff=direct`, as in other styles, between them. They may also be given as `from` and `to`; each is the tip by default.',
    costly: true,
    json: COMPARE_SCHEMA,
    parameters: {
      ...LIST_PARAMETERS,
      ...DIFF_PARAMETERS,
      diff: choice(['direct', 'fork'], '`fork` starts the diff at the common ancestor of the two revisions.'),
    },
  })
  compare(web: Web): Result {
    const from = web.params.get('from')?.trim() || web.params.get('node') || 'tip';
    const to = web.params.get('to')?.trim() || web.params.get('file')?.replaceAll('%2F', '/') || 'tip';
    const history = historyOfFirstPage(web);
    const [base, target] = [find(web, from, history), find(web, to, history)];
    const revs = missingFrom(web.repo.dag, [base.rev], [target.rev]).reverse();
    const count = revcount(web, 'web.maxshortchanges');
    const { items, pager } = pageOfList(web, { items: revs, revOf: (rev) => rev, count });
    const fork = startsAtFork(web) ? parting(base, target).fork : undefined;
    const [entries, diff] = [entriesOf(web, items), compareChangesets(fork ?? base, target)];
    return withNextLink(compareView({ from, to, count: revs.length, entries, pager, diff }));
  }
}
