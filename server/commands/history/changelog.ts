import type { Node } from '../../base/text/bytes.js';
import type { Params } from '../../http/url.js';
import { webcommand } from '../../registrar/decorators.js';
import { text } from '../../registrar/json-schema.js';
import type { CommandOptions } from '../../registrar/options.js';
import { defineView } from '../../registrar/view.js';
import type { Result, Styles, Web } from '../../registrar/web.js';
import { symbolFor } from '../../repo/core/symbol.js';
import { entriesOf, ENTRY_SCHEMA, entryJson, rawLog, someFiles, type Entry } from '../parts/entry.js';
import { feedEntry, feedOf } from '../parts/feeds.js';
import { LOG_PARAMETERS, logSchema, pageOfLog } from '../parts/log-page.js';
import { revcount, withNextLink, type Pager } from '../parts/paging.js';

export interface LogData {
  node: Node;
  symbol: string;
  /** The one branch shown, if any. */
  branch: string | undefined;
  /** It keeps to what its revision descends from. */
  ancestors?: boolean;
  entries: Entry[];
  pager: Pager;
}

export function isSearch(params: Params): boolean {
  return params.has('rev') && !params.has('node');
}

/** What `changelog` and `shortlog` both declare. */
export const LOG_OPTIONS: CommandOptions = {
  costly: isSearch,
  runs: (params) => (isSearch(params) ? 'search' : undefined),
  json: logSchema('Log', ENTRY_SCHEMA),
  parameters: {
    ...LOG_PARAMETERS,
    branch: text('Lists only the changesets that were committed on this branch.'),
    rev: text('Makes the request a `search`, if the path has no revision.'),
  },
};

export const logStyles: Styles<LogData> = {
  json: ({ node, entries }, web) => ({
    node,
    changeset_count: web.repo.dag.length,
    changesets: entries.map(entryJson),
  }),
  raw: ({ node, entries }, web) => rawLog(web, ['HG changelog', `Node ID ${node}`], entries),
  feed({ entries, branch, ancestors, symbol }, web) {
    const items = entries.map((entry) => feedEntry(web, 'changeset', entry));
    if (branch === undefined && !ancestors) return feedOf(web, 'changes', web.links.to('shortlog'), items);
    const page = web.links.to(
      'shortlog',
      ancestors ? symbol : undefined,
      '',
      ancestors ? { ancestors: 1 } : { branch },
    );
    // A reader would merge feeds that share an id.
    return { ...feedOf(web, branch ?? symbol, page, items), id: web.links.origin + page };
  },
};

export function logData(web: Web, command: string, count: number): LogData {
  const { repo } = web;
  const branch = web.params.get('branch');
  const head = branch === undefined ? undefined : repo.branches.get(branch);
  if (branch !== undefined && !head) throw web.error('not-found', `branch not found: ${branch}`);
  // Here the branch's name means the branch, whatever else has that name.
  const named = head && web.params.get('node') === branch ? head : undefined;
  const start = named ? repo.changeset(named.tip) : web.changeset();
  const called = named ? symbolFor(repo, named.name, named.tip) : web.symbol(start);
  const template = command === 'log' ? 'changelog' : command;
  const { changeset, symbol, revs, pager, ancestors } = pageOfLog(web, start, called, {
    command,
    template,
    count,
    branch,
  });
  return { node: changeset.node, symbol, branch, ancestors, entries: entriesOf(web, revs), pager };
}

const changelogView = defineView<LogData>('changelog', {
  ...logStyles,
  html: (data, web) => ({ ...data, entries: data.entries.map((entry) => ({ ...entry, ...someFiles(web, entry) })) }),
});

export class Changelog {
  @webcommand('changelog', {
    usage: '[/{revision}]',
    doc: 'Changesets with their full descriptions, from a revision back. `revcount` says how many, `date` jumps to a day, `branch` keeps to one branch, and `ancestors` to what the revision descends from, as the page of a name does. With `rev` it runs `search`.',
    ...LOG_OPTIONS,
  })
  changelog(web: Web): Result | Promise<Result> {
    return isSearch(web.params)
      ? web.run('search')
      : withNextLink(changelogView(logData(web, 'log', revcount(web, 'web.maxchanges'))));
  }
}
