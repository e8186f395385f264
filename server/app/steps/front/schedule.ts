import { merged } from '../../../base/collections.js';
import { isRead } from '../../../http/message.js';
import type { Exchange, Step } from '../../exchange.js';
import { describeJob, inlineTerms } from '../../jobs.js';

/** Whether a request has no side effects and can be stopped at any time, so that the main thread may try it. */
function isInterruptible({ request, route, site, repository }: Exchange): boolean {
  const { kind, command } = route;
  const { table, theme } = repository ?? site;
  if (!isRead(request) || !theme.isOurs) return false;
  if (kind === 'site') return command === 'static';
  return kind === 'command' ? !table.commands.get(command)?.long : route.gives !== undefined;
}

/** Has the rest of the pipeline run on the main thread or on a worker, when it is the request's turn. */
export const schedule: Step = (exchange, next) => {
  const { runtime, request, route, signal } = exchange;
  // A poll and a pull are one command, but differ in cost.
  const isPull = route.gives === 'history';
  return runtime.scheduler.run({
    lane: route.lane,
    // Each attempt fills in its own copy.
    run: () => next(merged(exchange, {})),
    describe: () => describeJob(exchange),
    body: request.body,
    inline: isInterruptible(exchange) ? inlineTerms(exchange, isPull ? 'pull' : route.command, isPull) : undefined,
    signal,
  });
};
