import { DependencyRecorder } from '../base/disk/dependencies.js';
import { HgwebError } from '../base/errors.js';
import { asBuffer, NODE_BYTES, type Rev } from '../base/text/bytes.js';
import { checkpoint } from '../base/work/interrupt.js';
import { pageView, wireView } from '../config/rules.js';
import { clientOf, isStream } from '../http/message.js';
import { watched } from '../http/streams.js';
import type { Cuts } from '../repo/history/ranges.js';
import type { InlineTerms, JobOutput } from '../runtime/submission.js';
import { Repository } from '../site/repository.js';
import { parseArguments } from '../wire/arguments.js';
import { packRange, type PackedRange } from '../wire/clone/pack.js';
import { planClone, type BundleRange, type ClonePlan } from '../wire/clone/plan.js';
import { RepositoryContext } from './context.js';
import { matchesKeys, type Exchange } from './exchange.js';
import { reportFailure } from './failure.js';

/*
 * The work that a step needs done besides computing a response. A job reads history, so it is scheduled as a request
 * is. It belongs to a request that has been authorized, and does not pass through the pipeline.
 */
export type Job =
  | { readonly kind: 'plan-clone'; readonly cuts: Cuts }
  | { readonly kind: 'pack-range'; readonly range: BundleRange }
  | { readonly kind: 'after-push'; readonly nodes: Uint8Array };

interface Outputs {
  'plan-clone': JobOutput & { readonly plan?: ClonePlan; readonly isCacheable?: boolean };
  'pack-range': Partial<PackedRange>;
  'after-push': JobOutput & { readonly lines?: string[] };
}

/** What a worker is told. With no `job`, it computes the request's response. */
export interface JobDescription extends Pick<Exchange, 'request' | 'route' | 'keys' | 'isWrapped'> {
  readonly job?: Job;
}

export function describeJob({ request, route, keys, isWrapped }: Exchange, job?: Job): JobDescription {
  return { request: { ...request, body: undefined }, route, keys, isWrapped, job };
}

/** In a small memory budget, the main thread serves only static files. */
export function inlineTerms(exchange: Exchange, kind: string, isSometimesLong?: boolean): InlineTerms | undefined {
  const { runtime, site, repository, route } = exchange;
  return runtime.memory.isLean && route.command !== 'static'
    ? undefined
    : { owner: repository ?? site, kind, isSometimesLong };
}

function planOf(web: RepositoryContext, cuts: Cuts): Outputs['plan-clone'] {
  const { exchange, repository } = web;
  const recorder = new DependencyRecorder(repository.layout.store);
  try {
    const plan = planClone(web.withOnly(parseArguments(exchange.request)), cuts);
    return { plan, isCacheable: matchesKeys(exchange) && recorder.dependencies.length === 0 };
  } finally {
    recorder.stop();
  }
}

async function bytesOf(web: RepositoryContext, range: BundleRange): Promise<Outputs['pack-range']> {
  const packed = await packRange(web, range);
  if (!isStream(packed.body)) return packed;
  return { ...packed, body: watched(packed.body, { failed: (error) => reportFailure(error, web.exchange) }) };
}

async function callPushListeners(web: RepositoryContext, nodes: Buffer): Promise<Outputs['after-push']> {
  const added: Rev[] = [];
  for (let at = 0; at < nodes.length; at += NODE_BYTES) {
    checkpoint();
    const rev = web.repo.revOf(nodes.toString('hex', at, at + NODE_BYTES));
    if (rev !== undefined) added.push(rev);
  }
  const lines: string[] = [];
  for (const listener of added.length > 0 ? web.repository.table.pushListeners : []) {
    try {
      lines.push(...(await listener(web, added)));
    } catch (error) {
      reportFailure(error, web.exchange);
    }
  }
  return { lines };
}

/** Runs a job on this thread. */
export async function runJob(exchange: Exchange, repository: Repository, job: Job): Promise<Outputs[Job['kind']]> {
  const { route, keys, request } = exchange;
  const view = (job.kind === 'after-push' ? pageView : wireView)(repository.config, route.withHidden);
  const fresh = { ...exchange, request: { ...request, body: undefined }, view, snapshot: undefined };
  const web = new RepositoryContext(fresh, repository);
  try {
    if (job.kind === 'after-push') return await callPushListeners(web, asBuffer(job.nodes));
    // With no output the bundle is made whole, and that authorizes the request again under the new settings.
    if (repository.fingerprint !== keys.settings) return {};
    return job.kind === 'plan-clone' ? planOf(web, job.cuts) : await bytesOf(web, job.range);
  } catch (error) {
    // Making the whole bundle will meet the same error, and report it in the form that the client expects.
    if (job.kind === 'after-push' || !(error instanceof HgwebError)) reportFailure(error, exchange);
    return {};
  }
}

/** Has a job run on the main thread or on a worker, when it is its turn. */
export function submit<J extends Job>(exchange: Exchange, job: J): Promise<Outputs[J['kind']]> {
  const { runtime, route, repository, signal, trace } = exchange;
  const isAfterPush = job.kind === 'after-push';
  const hasSideEffects = isAfterPush && repository?.table.hasThirdParty(({ kind }) => kind === 'afterpush');
  return runtime.scheduler.run({
    lane: route.lane,
    client: clientOf(exchange.request),
    run: () => runJob(exchange, repository as Repository, job) as Promise<Outputs[J['kind']]>,
    describe: () => describeJob(exchange, job),
    inline: hasSideEffects ? undefined : inlineTerms(exchange, job.kind, true),
    // The listeners must hear of a push even if the server is busy, or the client has left.
    isRequired: isAfterPush,
    signal: isAfterPush ? undefined : signal,
    stopwatch: trace?.stopwatch,
  });
}
