import { hasCode, HgwebError } from '../base/errors.js';
import { fromBytes, NULL_NODE, NULL_REV, type Rev } from '../base/text/bytes.js';
import { checkpoint } from '../base/work/interrupt.js';
import { encodePath } from '../http/url.js';
import type { Repo } from '../repo/core/model.js';
import { escapeBatch, parseBatch, type WireArguments } from './arguments.js';
import type { WireCall } from './call.js';
import { capabilities, cloneBundlesFor } from './capabilities.js';
import { listKeys } from './keys.js';
import { revsOf } from './outgoing.js';

type Query = (repo: Repo, args: WireArguments, call: WireCall) => string;

const MAX_BATCH_ANSWER = 64 << 20;

const nodeList = (repo: Repo, revs: readonly Rev[]): string => revs.map((rev) => repo.dag.node(rev)).join(' ');

/** The first-parent ancestors 1, 2, 4, 8… steps below `top`, down to `bottom`. */
function samplesBetween(repo: Repo, top: Rev, bottom: Rev): Rev[] {
  const samples: Rev[] = [];
  for (let rev = top, steps = 0; rev !== bottom && rev !== NULL_REV; rev = repo.dag.p1(rev), steps++) {
    checkpoint();
    if (steps === 2 ** samples.length) samples.push(rev);
  }
  return samples;
}

/** A changeset, the merge or root that its line of descent starts at, and that one's parents. */
function segmentOf(repo: Repo, top: Rev): Rev[] {
  const { dag } = repo;
  let start = top;
  for (; dag.p1(start) !== NULL_REV && dag.p2(start) === NULL_REV; start = dag.p1(start)) checkpoint();
  return [top, start, dag.p1(start), dag.p2(start)];
}

/** The wire commands that have a short answer, and so may be batched. */
export const QUERIES: ReadonlyMap<string, Query> = new Map(
  Object.entries<Query>({
    capabilities: (_, __, call) => capabilities(call),
    hello: (_, __, call) => `capabilities: ${capabilities(call)}\n`,
    heads: (repo) => `${nodeList(repo, repo.heads.toReversed()) || NULL_NODE}\n`,
    known: (repo, args) =>
      args
        .nodes('nodes')
        .map((node) => (repo.revOf(node) === undefined ? '0' : '1'))
        .join(''),
    branchmap: (repo) =>
      Array.from(repo.branches.values(), ({ name, heads }) => `${encodePath(name)} ${nodeList(repo, heads)}`).join(
        '\n',
      ),
    listkeys: (repo, args, { web }) => listKeys(repo, args.text('namespace'), web.config.get('phases.publish')),
    clonebundles: (_, __, call) => fromBytes(cloneBundlesFor(call) ?? Buffer.alloc(0)),
    lookup(repo, args) {
      const key = args.text('key');
      try {
        const rev = repo.resolve(key);
        return rev === undefined ? `0 unknown revision '${key}'\n` : `1 ${repo.dag.node(rev)}\n`;
      } catch (error) {
        if (hasCode(error, 'not-found')) return `0 ${error.message}\n`;
        throw error;
      }
    },
    between(repo, args) {
      const revs = revsOf(repo, args.nodes('pairs'));
      return revs
        .map((top, i) => (i % 2 ? '' : `${nodeList(repo, samplesBetween(repo, top, revs[i + 1] ?? NULL_REV))}\n`))
        .join('');
    },
    branches(repo, args) {
      const revs = revsOf(repo, args.nodes('nodes'));
      return (revs.length > 0 ? revs : [repo.tipRev])
        .map((rev) => `${nodeList(repo, segmentOf(repo, rev))}\n`)
        .join('');
    },
    batch(repo, args, call) {
      let size = 0;
      const answers = parseBatch(args.text('cmds')).map(([name, own]) => {
        checkpoint();
        const query = name === 'batch' ? undefined : QUERIES.get(name);
        if (!query) throw new HgwebError('bad-request', `${name} cannot be part of a batch`);
        const answer = escapeBatch(query(repo, own, call));
        size += answer.length;
        if (size > MAX_BATCH_ANSWER) throw new HgwebError('bad-request', 'this batch asks for too much');
        return answer;
      });
      return answers.join(';');
    },
  }),
);
