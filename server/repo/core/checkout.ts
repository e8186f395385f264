import type { Rev } from '../../base/text/bytes.js';
import { symbolFor } from './symbol.js';
import type { Repo } from './model.js';

export interface Checkout {
  readonly rev: Rev;
  /** What links should call it. */
  readonly symbol: string;
}

/** What `hg clone` checks out: the bookmark `@`, or else the branch `default`, or else the tip. */
export function checkoutOf(repo: Repo): Checkout {
  const marked = repo.bookmarks.get('@');
  if (marked !== undefined) return { rev: marked, symbol: '@' };
  const rev = repo.branches.get('default')?.tip;
  if (rev === undefined) return { rev: repo.tipRev, symbol: 'tip' };
  return { rev, symbol: symbolFor(repo, 'default', rev) };
}
