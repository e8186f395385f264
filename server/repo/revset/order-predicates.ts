import { hash } from 'node:crypto';
import { hasCode } from '../../base/errors.js';
import { compareBytes, type Rev } from '../../base/text/bytes.js';
import { checkpoint } from '../../base/work/interrupt.js';
import type { Changeset, Repo } from '../core/model.js';
import type { CallArguments, PredicateEntry } from './evaluate.js';
import { RevsetError } from './parse.js';
import { Revs, take } from './revs.js';

const SORT_KEYS: Record<string, (changeset: Changeset, seed: string) => string | number> = {
  rev: (c) => c.rev,
  branch: (c) => c.branch,
  desc: (c) => c.description,
  user: (c) => c.user,
  author: (c) => c.user,
  date: (c) => c.date[0],
  node: (c) => c.node,
  random: (c, seed) => hash('sha1', seed + c.node),
};

/** Children before parents, staying on one line of descent for as long as it can. */
function topological(repo: Repo, revs: Revs, first: Revs | undefined): Rev[] {
  const waitingFor = new Int32Array(repo.dag.length);
  for (const rev of repo.revs()) for (const parent of repo.dag.parents(rev)) waitingFor[parent]++;
  const ready = repo.heads.toSorted((a, b) => Number(first?.has(a) ?? 0) - Number(first?.has(b) ?? 0));
  const order: Rev[] = [];
  for (let rev = ready.pop(); rev !== undefined; rev = ready.pop()) {
    if (revs.has(rev)) order.push(rev);
    ready.push(
      ...repo.dag
        .parents(rev)
        .filter((parent) => --waitingFor[parent] === 0)
        .sort((a, b) => a - b),
    );
  }
  return order;
}

function sort(repo: Repo, args: CallArguments): Revs {
  const revs = args.revs('set');
  const keys = (args.has('keys') ? args.string('keys') : 'rev').split(/\s+/).filter(Boolean);
  if (keys.length === 1 && /^-?topo$/.test(keys[0])) {
    const order = Revs.listed(
      repo,
      topological(repo, revs, args.has('topo.firstbranch') ? args.revs('topo.firstbranch') : undefined),
    );
    return keys[0] === 'topo' ? order : order.reversed();
  }
  const seed = args.has('random.seed') ? args.string('random.seed') : '';
  const names = keys.map((key) => key.replace(/^-/, ''));
  const unknown = names.find((name) => !Object.hasOwn(SORT_KEYS, name));
  if (unknown !== undefined) throw new RevsetError(`sort() cannot use the key ${unknown} here`);
  const rows = Array.from(revs, (rev) => {
    checkpoint();
    return { rev, values: names.map((name) => SORT_KEYS[name](repo.changeset(rev), seed)) };
  });
  rows.sort((a, b) => {
    const i = a.values.findIndex((value, at) => value !== b.values[at]);
    if (i < 0) return 0;
    const [x, y] = [a.values[i], b.values[i]];
    return (typeof x === 'number' ? x - Number(y) : compareBytes(x, String(y))) * (keys[i].startsWith('-') ? -1 : 1);
  });
  return Revs.listed(
    repo,
    rows.map((row) => row.rev),
  );
}

const limit: PredicateEntry = {
  args: 'set n? offset?',
  doc: 'The first n of the changesets, after an offset.',
  run: (repo, args) => Revs.listed(repo, take(args.revs('set'), args.count('n', 1), args.count('offset', 0))),
};

/** Predicates that order a set, or pick from it. */
export const ORDER_PREDICATES: Record<string, PredicateEntry> = {
  limit,
  first: limit,
  last: {
    args: 'set n?',
    doc: 'The last n of the changesets.',
    run: (repo, args) => Revs.listed(repo, take(args.revs('set').reversed(), args.count('n', 1))).reversed(),
  },
  min: {
    args: 'set',
    doc: 'The oldest of the changesets.',
    run: (repo, args) => take(Revs.sorted(repo, args.revs('set')), 1),
  },
  max: {
    args: 'set',
    doc: 'The newest of the changesets.',
    run: (repo, args) => take(Revs.sorted(repo, args.revs('set')).reversed(), 1),
  },
  reverse: { args: 'set', doc: 'The changesets in reverse order.', run: (_, args) => args.revs('set').reversed() },
  sort: {
    args: 'set keys? topo.firstbranch? random.seed?',
    doc: `The changesets sorted by keys, each reversed by a leading "-": ${Object.keys(SORT_KEYS).join(', ')}, or topo alone.`,
    run: sort,
  },
  revset: { args: 'set', doc: 'The changesets as they are.', run: (_, args) => args.revs('set') },
  present: {
    args: 'set',
    doc: 'The changesets, or none if a name among them does not exist.',
    run(_, args) {
      try {
        return args.revs('set');
      } catch (error) {
        if (hasCode(error, 'not-found')) return [];
        throw error;
      }
    },
  },
  expectsize: {
    args: 'set size',
    doc: 'The changesets, if there are that many, such as 1 or 2:5; otherwise an error.',
    run(repo, args) {
      const revs = [...args.revs('set')];
      const [least, most] = args.range('size');
      if (revs.length < least || revs.length > most)
        throw new RevsetError(`expectsize() found ${revs.length} changesets`);
      return Revs.listed(repo, revs);
    },
  },
};
