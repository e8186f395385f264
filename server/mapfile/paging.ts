import type { Node, Rev } from '../base/text/bytes.js';
import type { Config } from '../config/config.js';
import { parseInteger } from '../config/values.js';
import type { Web } from '../registrar/web.js';
import { Dictionary, rows, type Rows } from '../templater/lists.js';
import type { Keywords, Value } from '../templater/values.js';

/** Gives `parity` for one row after another: 0 for `web.stripes` rows, then 1. `skipped` rows have gone before. */
export function stripes(config: Config, skipped = 0): () => number {
  const height = config.get('web.stripes');
  let row = skipped;
  return () => (height === 0 ? 0 : Math.floor(row++ / height) & 1);
}

/** The parity of each of a list's rows, newest first, where hgweb counts from the oldest of `count` places. */
export function stripesFromBelow(config: Config, length: number, count: number): number[] {
  const next = stripes(config, count > 0 ? config.get('web.stripes') - count : 0);
  return Array.from({ length }, next).reverse();
}

/** The parameters that stick to a theme's links. */
export class SessionVariables extends Dictionary {
  constructor(private readonly variables: Readonly<Record<string, string | number>>) {
    super(new Map(Object.entries(variables)));
  }

  override items(): Keywords[] {
    const names = Object.keys(this.variables).sort();
    return names.map((name, i) => ({ name, value: `${this.variables[name]}`, separator: i === 0 ? '?' : '&' }));
  }

  with(more: Readonly<Record<string, string | number | undefined>>): SessionVariables {
    const set = Object.entries(more).filter((pair): pair is [string, string | number] => pair[1] !== undefined);
    return new SessionVariables({ ...this.variables, ...Object.fromEntries(set) });
  }
}

/** For a page that shows `count` entries: the variables of its links, and of those for fewer and for more. */
export function countKeywords(
  web: Web,
  session: SessionVariables,
  count: number,
  kept: Record<string, string | undefined> = {},
): { revcount: number; sessionvars: SessionVariables; lessvars: Value; morevars: Value } {
  const sessionvars =
    parseInteger(web.params.get('revcount') ?? '') === undefined ? session : session.with({ revcount: count });
  const lessvars = sessionvars.with({ ...kept, revcount: Math.max(1, Math.floor(count / 2)) });
  return { revcount: count, sessionvars, lessvars, morevars: sessionvars.with({ ...kept, revcount: count * 2 }) };
}

/** A page's length, 50 if that is 20 to 40, and then 100, 300, 1000, 3000… from the next power of ten. */
function jumps(page: number, most: number): number[] {
  const found = page >= 20 && page <= 40 ? [page, 50] : [page];
  for (let power = 10 ** `${found.at(-1)}`.length; power <= most; power *= 10) found.push(power, 3 * power);
  return found.filter((jump) => jump <= most);
}

/** `changenav`: links to the start, the tip, and ever further from `at`. `nodeOf` gives none for what is concealed. */
export function navigation(at: Rev, page: number, length: number, nodeOf: (rev: Rev) => Node | undefined): Rows {
  const link = (label: string, rev: Rev): Keywords[] => {
    const node = nodeOf(rev);
    return node ? [{ label, node }] : [];
  };
  let first = 0;
  while (first < length && !nodeOf(first)) first++;
  if (first === length) return rows([{ before: rows([]), after: rows([]) }]);
  const steps = jumps(page, length);
  const earlier = steps.toReversed().flatMap((step) => (at - step > 0 ? link(`-${step}`, at - step) : []));
  const later = steps.flatMap((step) => (at + step < length ? link(`+${step}`, at + step) : []));
  return rows([
    {
      before: rows([...link(`(${first})`, first), ...earlier]),
      after: rows([...later, { label: 'tip', node: 'tip' }]),
    },
  ]);
}
