import type { Extension, PushEvent, Web } from '../../index.js';
import { hooksOf, SETTINGS, type Hook } from './hooks.js';
import { DeliveryQueue, type ReportOutcome } from './queue.js';
import { messageOf } from './send.js';

export { version } from '../../index.js';

const LEVELS = { delivered: 'info', failed: 'warn', dropped: 'error' } as const;

/** The field `event` has the line counted in the metrics. The last changeset tells an operator what to build. */
function reporter({ log }: Web, hook: string, { repository, changesets }: PushEvent, delivery?: string): ReportOutcome {
  const fields = { hook, delivery, repository: repository.path, node: changesets.at(-1)?.node };
  return (outcome, detail) =>
    log(LEVELS[outcome], `webhook ${hook} ${outcome}: ${detail}`, { event: `webhook-${outcome}`, ...fields });
}

export const extsetup: Extension['extsetup'] = (registrar) => {
  for (const [name, options] of Object.entries(SETTINGS)) registrar.setting(name, options);

  /** By URL, so that a slow receiver delays no other. */
  const queues = new Map<string, DeliveryQueue>();
  const queueOf = ({ url: { href } }: Hook): DeliveryQueue => {
    const queue = queues.get(href) ?? new DeliveryQueue();
    queues.set(href, queue);
    return queue;
  };

  registrar.pushevent(async (web, event, signal) => {
    const deliveries = hooksOf(web.config).map(async (hook) => {
      if ('problem' in hook) return reporter(web, hook.name, event)('dropped', hook.problem);
      const message = messageOf('push', event);
      await queueOf(hook).deliver(hook, message, signal, reporter(web, hook.name, event, message.id));
    });
    await Promise.all(deliveries);
  });
};
