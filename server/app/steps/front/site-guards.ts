import type { Answer } from '../../../http/answer.js';
import type { SiteAsked, SiteGuard } from '../../../registrar/registrar.js';
import { isCostlyLane } from '../../../runtime/submission.js';
import { sideContext, SiteContext } from '../../context.js';
import type { Exchange, Step } from '../../exchange.js';
import { refuse } from '../../failure.js';
import { ownAnswer } from '../../own-answer.js';
import { askGuards, finalCommandOf } from '../../verdicts.js';

async function ask(guards: readonly SiteGuard[], exchange: Exchange): Promise<Answer | undefined> {
  const { runtime, repository, route } = exchange;
  const { kind, lane } = route;
  const command = finalCommandOf(exchange);
  const asked: SiteAsked = { kind, command, costly: isCostlyLane(lane), overloaded: runtime.scheduler.isOverloaded };
  const web = repository ? sideContext(exchange, repository) : new SiteContext({ ...exchange });
  const response = await askGuards(guards, web, asked);
  return response && ownAnswer(exchange, response);
}

/** Asks the site guards. No other step does, so each hears of a request once, on the thread where it arrived. */
export const askSiteGuards: Step = (exchange, next) => {
  const { siteGuards } = (exchange.repository ?? exchange.site).table;
  if (siteGuards.length === 0) return next(exchange);
  return ask(siteGuards, exchange).then(
    (answer) => answer ?? next(exchange),
    (error: unknown) => refuse(exchange, error),
  );
};
