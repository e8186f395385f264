import type { Response } from '../../http/message.js';
import { discard } from '../../http/streams.js';
import type { Params } from '../../http/url.js';
import type { Asked } from '../../registrar/registrar.js';
import { isCostly } from '../../registrar/table.js';
import type { Repository } from '../../site/repository.js';
import { contextApart } from '../context.js';
import type { Exchange, Step } from '../exchange.js';
import { refuse } from '../failure.js';
import { ownAnswer } from '../own-answer.js';
import { askGuards } from './verdicts.js';

/* Guards hear of each command that has a part in an answer, whether it is made now or was kept. */

type Question = readonly [Asked, Params];

function aboutCommand({ table }: Repository, command: string, via: string | undefined, params: Params): Question {
  const costly = isCostly(table.commands.get(command) ?? {}, params);
  return [{ kind: 'command', command, via, permission: 'read', costly }, params];
}

/** The response that takes the request's place, if a guard gives one. It throws if one refuses. */
async function put(questions: Question[], exchange: Exchange, repository: Repository): Promise<Response | undefined> {
  for (const [asked, params] of questions) {
    const answer = await askGuards(repository.table.guards, contextApart(exchange, repository, params), asked);
    if (answer) return ownAnswer(exchange, answer);
  }
  return undefined;
}

/** Asks about all that is known before any work. */
export function guardRoute(exchange: Exchange, repository: Repository): Promise<Response | undefined> {
  const { kind, command, runs = [], via, params, permission } = exchange.route;
  const questions: Question[] =
    kind === 'wire' || kind === 'route'
      ? [[{ kind, command, via, permission, costly: false }, params]]
      : [command, ...runs].map((name, i, all) => aboutCommand(repository, name, all[i - 1], params));
  return put(questions, exchange, repository);
}

/** The front page with no list of files, if this is the one with it. A guard that keeps folders closed does not close that page. */
function withoutListing(exchange: Exchange): Exchange | undefined {
  const { command, params, key } = exchange.route;
  if (command !== 'summary' || params.get('listing') === '0') return undefined;
  const route = { ...exchange.route, params: new Map(params).set('listing', '0'), key: key && `${key}0` };
  return { ...exchange, route };
}

/** Asks about the commands that only running it showed, such as `manifest` for a `file` that is a folder. */
export const guardAnswer: Step = async (exchange, next) => {
  const response = await next(exchange);
  const { repository } = exchange;
  if (!response.ran || !repository) return response;
  const questions = response.ran.map(({ command, via, params }) => aboutCommand(repository, command, via, params));
  const instead = await put(questions, exchange, repository).catch((error: unknown) => refuse(exchange, error));
  if (!instead) return response;
  await discard(response.body);
  const plainer = withoutListing(exchange);
  if (!plainer) return instead;
  await discard(instead.body);
  return guardAnswer(plainer, next);
};
