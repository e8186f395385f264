import type { Answer } from '../../../http/answer.js';
import { discard } from '../../../http/streams.js';
import type { Params } from '../../../http/url.js';
import type { Asked } from '../../../registrar/registrar.js';
import { isCostly } from '../../../registrar/table.js';
import type { Repository } from '../../../site/repository.js';
import { sideContext } from '../../context.js';
import type { Exchange, Step } from '../../exchange.js';
import { refuse } from '../../failure.js';
import { ownAnswer } from '../../own-answer.js';
import { askGuards, commandsOf } from '../../verdicts.js';

/* Guards are called for each command that contributes to an answer, even if the answer is cached. */

type GuardQuestion = readonly [Asked, Params];

function aboutCommand({ table }: Repository, command: string, via: string | undefined, params: Params): GuardQuestion {
  const costly = isCostly(table.commands.get(command) ?? {}, params);
  return [{ kind: 'command', command, via, permission: 'read', costly }, params];
}

/** Returns the first guard's own response, if a guard has one. Throws if a guard rejects the request. */
async function ask(
  questions: GuardQuestion[],
  exchange: Exchange,
  repository: Repository,
): Promise<Answer | undefined> {
  for (const [asked, params] of questions) {
    const answer = await askGuards(repository.table.guards, sideContext(exchange, repository, params), asked);
    if (answer) return ownAnswer(exchange, answer);
  }
  return undefined;
}

/** Calls the guards for each command that the route names, before any of them runs. */
export function guardRoute(exchange: Exchange, repository: Repository, via?: 'batch'): Promise<Answer | undefined> {
  const { route } = exchange;
  const { kind, command, params, permission } = route;
  const questions: GuardQuestion[] =
    kind === 'wire' || kind === 'route'
      ? [[{ kind, command, via, permission, costly: false }, params]]
      : commandsOf(route, repository.table).map((name, i, all) => aboutCommand(repository, name, all[i - 1], params));
  return ask(questions, exchange, repository);
}

/** The same summary request without its file listing, so that a guard that closes folders does not close the page. */
function withoutListing(exchange: Exchange): Exchange | undefined {
  const { route, keys } = exchange;
  const { command, params } = route;
  if (command !== 'summary' || params.get('listing') === '0') return undefined;
  return {
    ...exchange,
    route: { ...route, params: new Map(params).set('listing', '0') },
    keys: { ...keys, response: keys.response && `${keys.response}0` },
  };
}

/** Calls the guards for commands that the route did not predict, such as `manifest` for a `file` that is a folder. */
export const guardNestedCommands: Step = async (exchange, next) => {
  const response = await next(exchange);
  const { repository } = exchange;
  if (!response.nested || !repository) return response;
  const questions = response.nested.map(({ command, via, params }) => aboutCommand(repository, command, via, params));
  const instead = await ask(questions, exchange, repository).catch((error: unknown) => refuse(exchange, error));
  if (!instead) return response;
  await discard(response.body);
  const plainer = withoutListing(exchange);
  if (!plainer) return instead;
  await discard(instead.body);
  return guardNestedCommands(plainer, next);
};
