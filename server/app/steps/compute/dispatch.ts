import { HgwebError } from '../../../base/errors.js';
import { pageView, wireView } from '../../../config/rules.js';
import type { Answer } from '../../../http/answer.js';
import { isStream, type Response } from '../../../http/message.js';
import { waitingThrough, watched } from '../../../http/streams.js';
import { attribute, makerOf } from '../../../registrar/attribution.js';
import type { OwnResponse } from '../../../registrar/registrar.js';
import { withTimeout } from '../../../registrar/timeouts.js';
import type { View } from '../../../registrar/web.js';
import { TemplateFault } from '../../../templater/fault.js';
import { readArguments } from '../../../wire/arguments.js';
import { runWireCommand } from '../../../wire/protocol.js';
import { MEDIA_TYPE, replyOf } from '../../../wire/replies.js';
import { contextOf, SiteContext, type RepositoryContext } from '../../context.js';
import type { Next } from '../../exchange.js';
import { normalized } from '../../own-answer.js';
import { renderFor } from '../../render.js';

async function run(web: SiteContext | RepositoryContext): Promise<View | OwnResponse> {
  const { exchange } = web;
  const { request, route } = exchange;
  if (web instanceof SiteContext) return web.run(route.command);
  const { repository } = web;
  exchange.view = pageView(repository.config, route.withHidden);
  if (route.kind === 'command') return web.run(route.command);
  if (route.kind === 'wire') {
    exchange.view = wireView(repository.config, route.withHidden);
    return replyOf(await runWireCommand(route.command, web.withOnly(await readArguments(request))));
  }
  const entry = repository.table.routes.find(route.command, request);
  if (!entry) throw new HgwebError('not-found', 'this address no longer exists');
  return entry.run(web, entry.pattern.exec(route.command) as RegExpExecArray);
}

/** Renders a result. A failure now, or later in its stream, is attributed to the extension that made it. */
async function render(result: View | OwnResponse, web: SiteContext | RepositoryContext): Promise<Answer> {
  const maker = makerOf(result);
  try {
    web.exchange.isUnthemed = true;
    const respond = (): Promise<OwnResponse> | OwnResponse => ('view' in result ? renderFor(result, web) : result);
    // Built-in commands never return markup as a body, so their responses need no normalizing.
    if (!maker) return (await respond()) as Response;
    const { config } = web.exchange.site;
    const made = await withTimeout({ owner: maker, what: 'its view', seconds: config.get('web.deadline') }, respond);
    const response = normalized(made, web.exchange.route.kind === 'wire' ? MEDIA_TYPE : undefined);
    if (!isStream(response.body)) return response;
    const call = { owner: maker, what: 'a chunk of its answer', seconds: config.get('web.send-timeout') };
    const body = waitingThrough(response.body, (chunk) => withTimeout(call, () => chunk));
    return { ...response, body: watched(body, { failed: (error) => attribute(error, maker) }) };
  } catch (error) {
    // A template error already names its own location.
    throw maker && !(error instanceof TemplateFault) ? attribute(error, maker) : error;
  }
}

/** The last step: finds the command in the dispatch table, runs it within its wrappers, and renders its result. */
export const dispatch: Next = async (exchange) => {
  const web = contextOf(exchange);
  exchange.nested = exchange.repository?.table.guards.length ? [] : undefined;
  const response = await render(await run(web), web);
  return exchange.nested?.length ? { ...response, nested: exchange.nested } : response;
};
