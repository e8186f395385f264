import { explain, HgwebError } from '../base/errors.js';
import { NULL_REV, type Rev } from '../base/text/bytes.js';
import { cut } from '../base/text/text.js';
import type { Config } from '../config/config.js';
import { configError } from '../config/syntax.js';
import type { Repo } from '../repo/core/model.js';
import type { Predicates } from '../repo/revset/evaluate.js';
import { parseRevset, walk } from '../repo/revset/parse.js';
import { queryRevs } from '../repo/revset/search.js';

/* `experimental.extra-filter-revs`: a revset of changesets that neither pages nor clones may show. */

const SETTING = 'experimental.extra-filter-revs';

/** An untrusted hgrc may add to the operator's filter, but not take it away. */
export function extraFilterOf(config: Config): string {
  const items = [true, false].map((trusted) => config.item('experimental', 'extra-filter-revs', { trusted }));
  const revsets = new Set(items.map((item) => item?.value).filter(Boolean));
  return Array.from(revsets, (revset) => `(${revset})`).join(' or ');
}

function unusable(why: string): HgwebError {
  return configError(SETTING, `${why}, so what it conceals cannot be told`);
}

/** Throws unless we would conceal the same changesets as Mercurial, and go on doing so. */
export function assertFilterUsable(config: Config, predicates: Predicates): void {
  const revset = extraFilterOf(config);
  if (!revset) return;
  const aliases = config.items('revsetalias').map(({ name }) => cut(name, '(')[0].trim());
  let parts;
  try {
    parts = [...walk(parseRevset(revset))];
  } catch (error) {
    throw unusable(explain(error));
  }
  for (const part of parts) {
    if (part.op === 'symbol' && aliases.includes(part.value)) throw unusable(`${part.value} is an alias`);
    if (part.op !== 'call') continue;
    if (!predicates.has(part.name) || aliases.includes(part.name)) throw unusable(`this server has no ${part.name}()`);
    if (part.name === 'date') throw unusable('date() can change with the clock');
  }
}

/** `whole` conceals nothing. */
export function filteredRevs(whole: Repo, predicates: Predicates, revset: string): Rev[] {
  try {
    return [...queryRevs(whole, predicates, revset, true)].filter((rev) => rev !== NULL_REV);
  } catch (error) {
    throw error instanceof HgwebError && error.status < 500 ? unusable(error.message) : error;
  }
}
