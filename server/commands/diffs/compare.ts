import { webcommand } from '../../registrar/decorators.js';
import { defineView } from '../../registrar/view.js';
import type { Result, Web } from '../../registrar/web.js';
import type { Changeset } from '../../repo/core/model.js';
import { unknownRevision } from '../../repo/core/repo.js';
import { compareChangesets, statusOfChange, type Comparison } from '../../repo/files/changes.js';
import { missingFrom } from '../../repo/history/ancestry.js';
import { diffJson, rawDiff } from '../parts/diff-data.js';
import { diffPage } from '../parts/diff-page.js';
import { entriesOf, entryJson, type Entry } from '../parts/entry.js';
import { pageByOffset, revcount, type Pager } from '../parts/paging.js';

export interface CompareData {
  from: string;
  to: string;
  /** How many changesets `to` has that `from` lacks; `entries` is one page of them. */
  count: number;
  entries: Entry[];
  pager: Pager;
  diff: Comparison;
}

const compareView = defineView<CompareData>('compare', {
  html: (data, web) => ({
    ...data,
    isSame: data.diff.base.rev === data.diff.target.rev,
    diff: diffPage(web, data.diff),
  }),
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

function find(web: Web, symbol: string): Changeset {
  const changeset = web.repo.lookup(symbol);
  if (!changeset) throw unknownRevision(symbol);
  return changeset;
}

export class Compare {
  @webcommand('compare', {
    usage: '/{from}/{to}',
    doc: 'The changesets that one revision has and another lacks, and the diff between the two. They may also be given as `from` and `to`; each is the tip by default.',
    costly: true,
  })
  compare(web: Web): Result {
    const from = web.params.get('from')?.trim() || web.params.get('node') || 'tip';
    const to = web.params.get('to')?.trim() || web.params.get('file')?.replaceAll('%2F', '/') || 'tip';
    const [base, target] = [find(web, from), find(web, to)];
    const revs = missingFrom(web.repo.dag, [base.rev], [target.rev]).reverse();
    const { items, pager } = pageByOffset(web, revs, revcount(web, 'web.maxshortchanges'));
    return compareView({
      from,
      to,
      count: revs.length,
      entries: entriesOf(web, items),
      pager,
      diff: compareChangesets(base, target),
    });
  }
}
