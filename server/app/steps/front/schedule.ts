import { merged } from '../../../base/collections.js';
import { clientOf, isRead } from '../../../http/message.js';
import type { Exchange, Step } from '../../exchange.js';
import { describeJob, inlineTerms } from '../../jobs.js';

/**
 * Whether the main thread may try a request: it has no side effects, and its code has checkpoints. If the request
 * reaches an extension's callback after all, as a revset may, the dispatch table abandons the attempt.
 */
function isInterruptible({ request, route, site, repository }: Exchange): boolean {
  const { kind, command, style } = route;
  const { table, theme } = repository ?? site;
  if (!isRead(request)) return false;
  if (kind === 'wire' || kind === 'route') return route.gives !== undefined;
  if (theme.isOverridden && style === 'html' && command !== 'static') return false;
  if (kind === 'site') return command === 'static';
  const entry = table.commands.get(command);
  return !entry?.long && !entry?.isExtended;
}

/** Queues the rest of the pipeline to run on the main thread or on a worker. */
export const schedule: Step = (exchange, next) => {
  const { runtime, request, route, signal, trace } = exchange;
  // A poll and a pull are one command, but differ in cost.
  const isPull = route.gives === 'history';
  return runtime.scheduler.run({
    lane: route.lane,
    client: clientOf(request),
    isArchive: route.command === 'archive',
    // Each attempt fills in its own copy.
    run: () => next(merged(exchange, {})),
    describe: () => describeJob(exchange),
    body: request.body,
    inline: isInterruptible(exchange)
      ? inlineTerms(exchange, isPull ? 'pull' : `${route.command} ${route.style}`, isPull)
      : undefined,
    signal,
    stopwatch: trace?.stopwatch,
  });
};
