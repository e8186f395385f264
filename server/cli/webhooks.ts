import { loadSite } from '../app/application.js';
import type { RepositoryContext } from '../app/context.js';
import { explain, HgwebError } from '../base/errors.js';
import { trimSlashes } from '../base/text/text.js';
import { wireView } from '../config/rules.js';
import { hooksOf, ignoredLines, SECTION } from '../extensions/webhooks/hooks.js';
import { messageOf, send } from '../extensions/webhooks/send.js';
import type { PushEvent } from '../registrar/push-event.js';
import type { Repository } from '../site/repository.js';
import { readSiteSpec } from '../site/site-spec.js';
import { describePush } from '../wire/describe-push.js';
import { printLines, type Level } from './check-report.js';
import { SITE_FLAGS, type Subcommand } from './flags.js';
import { openAsOperator } from './operator.js';
import { siteOptions } from './site-options.js';

const OFF = '[webhooks] has no effect without "webhooks =" under [extensions]';

const sendsWebhooks = ({ extensions }: Repository): boolean =>
  extensions.loaded.some(({ owner }) => owner.shipped && owner.name === SECTION);

/** For `hgweb check`. */
export function webhookProblems(repository: Repository): [Level, string][] {
  const { config, extensions } = repository;
  // The section may belong to another extension of that name, or the extension may be off on purpose.
  const isListed = extensions.listed.some(({ name }) => name === SECTION);
  if (!sendsWebhooks(repository)) return !isListed && hooksOf(config).length > 0 ? [['warn', OFF]] : [];
  return [
    ...hooksOf(config).flatMap((hook): [Level, string][] => ('problem' in hook ? [['error', hook.problem]] : [])),
    ...ignoredLines(config).map((line): [Level, string] => ['warn', line]),
  ];
}

/** The event for a push of the tip. */
function sampleOf(web: RepositoryContext): PushEvent {
  web.exchange.view = wireView(web.config);
  const { rev, node } = web.repo.tip;
  const added = rev < 0 ? [] : [node];
  return describePush(web, { first: Math.max(0, rev), added, bookmarks: [], phases: [], markers: 0 });
}

export const test: Subcommand = {
  summary: 'Send a sample event to each webhook, and exit with 1 if any fails.',
  flags: {
    ...SITE_FLAGS,
    hook: { value: 'NAME', help: 'send only to the hook of this name' },
    path: {
      value: 'PATH',
      help: 'use the repository at this URL path (default: for each hook, the first that has it)',
    },
  },
  async run(given) {
    const site = await loadSite(readSiteSpec(siteOptions(given)), () => undefined);
    const [onlyHook, onlyPath] = [given.get('hook')?.at(-1), given.get('path')?.at(-1)];
    const tried = new Set<string>();
    let hasFailed = false;
    const say = (isGood: boolean, line: string): void => {
      hasFailed ||= !isGood;
      printLines([`${isGood ? 'ok' : 'failed'}: ${line}`]);
    };
    for (const [name, root] of await site.mounts()) {
      if (onlyPath !== undefined && name !== trimSlashes(onlyPath)) continue;
      const { outcome } = await site.open(name, root);
      if (outcome instanceof HgwebError) say(false, `/${name} is refused: ${explain(outcome)}`);
      if (outcome instanceof HgwebError || !sendsWebhooks(outcome)) continue;
      for (const hook of hooksOf(outcome.config)) {
        const identity = JSON.stringify(hook);
        if (tried.has(identity) || (onlyHook ?? hook.name) !== hook.name) continue;
        tried.add(identity);
        if ('problem' in hook) say(false, hook.problem);
        else {
          const message = messageOf('test', sampleOf(await openAsOperator(site, name, root)));
          const { isDelivered, summary } = await send(hook, message);
          say(isDelivered, `${hook.name} of /${name}, at ${hook.url.origin}: ${summary}`);
        }
      }
    }
    if (tried.size === 0)
      throw new HgwebError(
        'bad-config',
        'no webhook matches; it needs "webhooks =" under [extensions], and NAME.url under [webhooks]',
      );
    return hasFailed ? 1 : 0;
  },
};
