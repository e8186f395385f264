import type { Web } from '../app/context.js';
import { failureHeaders } from '../app/failure.js';
import type { WireProtocol } from '../app/route.js';
import { hasCode, HgwebError } from '../base/errors.js';
import { withHeaders, type Response } from '../http/message.js';
import { batched, begin } from '../http/streams.js';
import type { Repo } from '../repo/core/repo.js';
import { readArguments, type WireArguments } from './arguments.js';
import { bundleFromRoots, getBundle, revsOf, type Bundle } from './getbundle.js';
import { handOver, handsOverAll, WRITES } from './handover.js';
import { push } from './push.js';
import { QUERIES } from './queries.js';
import { bundleReply, errorReply, reply } from './replies.js';
import { canStream, streamV1 } from './stream-clone.js';

const BUNDLES = new Map<string, (repo: Repo, args: WireArguments, web: Web) => Bundle>([
  ['getbundle', (repo, args, web) => getBundle(repo, web.config, args)],
  ['changegroup', (repo, args, web) => bundleFromRoots(repo, web.config, args.nodes('roots'), repo.heads)],
  [
    'changegroupsubset',
    (repo, args, web) => bundleFromRoots(repo, web.config, args.nodes('bases'), revsOf(repo, args.nodes('heads'))),
  ],
]);

const STREAM_REFUSED = '1\n';

/** `web.view` may show more on pages, but no secret or hidden changeset leaves through the wire. */
function wireView(web: Web): string {
  const view = web.config.get('web.view');
  return view === 'immutable' || view === 'base' ? view : 'served';
}

async function answer(web: Web, command: string, report: (error: unknown) => void): Promise<Response> {
  const { request, site } = web.exchange;
  web.demand('read');
  if (WRITES.has(command) && request.method !== 'POST')
    throw new HgwebError('method-not-allowed', 'push requires POST request');
  web.demand(WRITES.has(command) ? 'push' : 'pull');
  const view = wireView(web);
  const repo = (web.snapshot = site.snapshot(web.repository, view));
  if (command === 'unbundle') return push(web, view, report);
  if (WRITES.has(command) || handsOverAll(web.repository)) return handOver(web, command, view);

  if (command === 'stream_out')
    return reply(canStream(repo, web.config) ? await begin(batched(streamV1(repo))) : STREAM_REFUSED);
  const args = await readArguments(request);
  const bundle = BUNDLES.get(command);
  try {
    return bundle
      ? await bundleReply(bundle(repo, args, web), request, web.config)
      : reply(QUERIES.get(command)?.(repo, args, web) ?? '');
  } catch (error) {
    if (hasCode(error, 'not-found') || (bundle && hasCode(error, 'bad-request'))) return errorReply(error.message);
    throw error;
  }
}

export const wireProtocol: WireProtocol = {
  knows(command, repository) {
    if (QUERIES.has(command) || BUNDLES.has(command) || ['stream_out', 'unbundle', 'pushkey'].includes(command))
      return true;
    return /^\w+$/.test(command) && !repository.table.commands.has(command) && handsOverAll(repository);
  },

  async answer(web, command, fail) {
    try {
      return await answer(web, command, fail);
    } catch (thrown) {
      const error = fail(thrown);
      return withHeaders(
        { ...reply(`0\n${error.message}\n`), status: error.status, reason: error.message },
        failureHeaders(error, web.exchange.site),
      );
    }
  },
};
