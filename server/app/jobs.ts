import { DependencyRecorder } from '../base/disk/dependencies.js';
import { HgwebError } from '../base/errors.js';
import { type Node } from '../base/text/bytes.js';
import { pageView, wireView } from '../config/rules.js';
import { clientOf, isStream } from '../http/message.js';
import { watched } from '../http/streams.js';
import type { Transaction } from '../mercurial/job.js';
import type { PushEvent } from '../registrar/push-event.js';
import type { Cuts } from '../repo/history/ranges.js';
import type { InlineTerms, JobOutput } from '../runtime/submission.js';
import { Repository } from '../site/repository.js';
import { parseArguments } from '../wire/arguments.js';
import { packRange, type PackedRange } from '../wire/clone/pack.js';
import { planClone, type BundleRange, type ClonePlan } from '../wire/clone/plan.js';
import { describePush, shownRevsOf } from '../wire/describe-push.js';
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
  | { readonly kind: 'after-push'; readonly nodes: readonly Node[] }
  | { readonly kind: 'describe-push'; readonly transaction: Transaction };

interface Outputs {
  'plan-clone': JobOutput & { readonly plan?: ClonePlan; readonly isCacheable?: boolean };
  'pack-range': Partial<PackedRange>;
  'after-push': JobOutput & { readonly lines?: string[] };
  'describe-push': JobOutput & { readonly event?: PushEvent };
}

/** The extensions must hear of a push even if the server is busy, or the client has left. */
export const followsPush = ({ kind }: Job): boolean => kind === 'after-push' || kind === 'describe-push';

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
    const plan = planClone(web.withOnly(parseArguments(exchange.request)), cuts, !!exchange.route.handover);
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

async function callPushListeners(web: RepositoryContext, nodes: readonly Node[]): Promise<Outputs['after-push']> {
  const added = shownRevsOf(web.repo, nodes);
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
    if (job.kind === 'after-push') return await callPushListeners(web, job.nodes);
    if (job.kind === 'describe-push') return { event: describePush(web, job.transaction) };
    // With no output the bundle is made whole, and that authorizes the request again under the new settings.
    if (repository.fingerprint !== keys.settings) return {};
    return job.kind === 'plan-clone' ? planOf(web, job.cuts) : await bytesOf(web, job.range);
  } catch (error) {
    // Making the whole bundle will meet the same error, and report it in the form that the client expects.
    if (followsPush(job) || !(error instanceof HgwebError)) reportFailure(error, exchange);
    return {};
  }
}

/** Has a job run on the main thread or on a worker, when it is its turn. */
export function submit<J extends Job>(exchange: Exchange, job: J): Promise<Outputs[J['kind']]> {
  const { runtime, route, repository, signal, trace } = exchange;
  const hasSideEffects =
    job.kind === 'after-push' && repository?.table.hasThirdParty(({ kind }) => kind === 'afterpush');
  return runtime.scheduler.run({
    lane: route.lane,
    client: clientOf(exchange.request),
    run: () => runJob(exchange, repository as Repository, job) as Promise<Outputs[J['kind']]>,
    describe: () => describeJob(exchange, job),
    inline: hasSideEffects ? undefined : inlineTerms(exchange, job.kind, true),
    isRequired: followsPush(job),
    signal: followsPush(job) ? undefined : signal,
    stopwatch: trace?.stopwatch,
  });
}
