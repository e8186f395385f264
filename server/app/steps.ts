import type { FullLog } from '../base/log.js';
import { compress } from '../http/compression.js';
import type { Request, Response } from '../http/message.js';
import type { Site } from '../site/site.js';
import { authorize } from './access/authorize.js';
import { guardAnswer } from './access/guards.js';
import { addHeaders, withAddedHeaders } from './added-headers.js';
import { chain, type Exchange, type Next, type Route, type Step } from './exchange.js';
import { explainFailure, refuse } from './failure.js';
import { handOver } from './handover.js';
import { label } from './label.js';
import { readmit } from './readmit.js';
import { report } from './report.js';
import { retry } from './retry.js';
import { dropBodyOfHead, revalidate } from './revalidate.js';
import { route } from './routing/route.js';
import { runAndRender } from './run.js';
import { secure } from './secure.js';
import { doWithoutTags } from './without-tags.js';
import { wrapWire } from './wrap-wire.js';

/*
 * The way of a request. Each step takes the next, so a request goes down these lists and its answer
 * comes back up:
 *
 *   route → authorize → revalidate → wrap wire → (the host's cache) → hand over → (its queue) → run → render → secure → compress
 */

/** Where the request arrives. None of these reads history, unless an extension does. */
const ADMISSION: Step[] = [report, addHeaders, dropBodyOfHead, authorize, revalidate, guardAnswer, wrapWire];

/** Wherever the request is run. */
const ANSWER: Step[] = [
  async (exchange, next) => compress(exchange.request, await next(exchange)),
  secure,
  explainFailure,
  label,
  retry,
  doWithoutTags,
];

export const answer: Next = chain(ANSWER, runAndRender);

/** Routes a request and lets it in. `onward` has it answered: by Mercurial, or on this thread or another. */
export async function admit(site: Site, request: Request, log: FullLog, onward: Next): Promise<Response> {
  return chain(ADMISSION, onward)(await route(site, request, log));
}

/** For an answer that the host has made without the steps. The request is routed only if the site adds headers. */
export async function withHeadersOfSite(
  site: Site,
  request: Request,
  log: FullLog,
  response: Response,
): Promise<Response> {
  if (site.theme.table.headerLists.length === 0) return response;
  return withAddedHeaders(await route(site, request, log), response);
}

/**
 * Answers a request that another thread has routed and let in. If the settings have changed since, its
 * route and its permission no longer hold: it is let in anew, and its answer is not kept.
 */
export async function answerAdmitted(site: Site, request: Request, admitted: Route, log: FullLog): Promise<Response> {
  const exchange: Exchange = { site, request, route: admitted, log, repository: undefined };
  if (!admitted.mount) return answer(exchange);
  try {
    const repository = await site.repositoryFor(admitted.mount, request.user);
    const holds = repository.fingerprint === admitted.stamps?.settings || admitted.pushed;
    if (holds) return await answer({ ...exchange, repository });
    const anew = { ...(await route(site, request, log)), volatile: true };
    return await readmit(anew, admitted, (readmitted) => handOver(readmitted, answer));
  } catch (error) {
    return refuse(exchange, error);
  }
}
