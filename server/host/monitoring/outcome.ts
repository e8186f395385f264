import type { Exchange } from '../../app/exchange.js';
import type { Reason } from '../../base/errors.js';
import type { Answer } from '../../http/answer.js';
import { rejectionIn } from '../../wire/push-reply.js';

/** nginx's status for a client that left before its response began. */
export const CLIENT_LEFT = 499;

export const PUSH_OUTCOMES = ['accepted', 'refused', 'failed'] as const;

/** How a request ended, beyond its status. */
export interface Ending {
  /** Only for a push. */
  readonly outcome?: (typeof PUSH_OUTCOMES)[number];
  /** One word, which the name of a hook or an extension may follow after a colon. */
  readonly reason?: string;
  readonly error?: string;
}

const isPush = ({ route: { kind, command } }: Exchange): boolean =>
  kind === 'wire' && (command === 'unbundle' || command === 'pushkey');

const because = (reason: Reason, error?: string): Ending => ({ reason, error });

function problemOf({ refusal, error }: Answer, status: number): Ending | undefined {
  // An extension in plain JavaScript may have put anything here.
  if (typeof refusal === 'string') return { reason: refusal, error: typeof error === 'string' ? error : undefined };
  return status >= 400 ? because('other') : undefined;
}

/** A push may land after its client has left, so the answer decides its outcome, and not what was delivered. */
function endingOfPush(answer: Answer, hasLeft: boolean, hook: string | undefined): Ending {
  const problem = problemOf(answer, answer.status);
  const rejection = problem ? undefined : rejectionIn(answer);
  if (!problem && !rejection) return { outcome: 'accepted' };
  if (rejection && hook) return { outcome: 'refused', reason: `hook:${hook}`, error: rejection.message };
  if (hasLeft && answer.status !== 401) return { outcome: 'failed', ...because('client-left') };
  if (rejection)
    return { outcome: 'refused', ...because(rejection.isRace ? 'push-race' : 'rejected', rejection.message) };
  return { outcome: answer.status >= 500 || answer.refusal === 'no-mercurial' ? 'failed' : 'refused', ...problem };
}

/** `status` is the one that the client got. */
export function endingOf(exchange: Exchange | undefined, answer: Answer, status: number): Ending {
  const hook = exchange?.trace?.hook;
  const hasLeft = status === CLIENT_LEFT;
  if (exchange && isPush(exchange)) return endingOfPush(answer, hasLeft, hook);
  // Its 503 only says that the request was cancelled. A refusal still counts, or a guesser could hide by leaving.
  if (hasLeft && answer.status === 503) return {};
  return problemOf(answer, hasLeft ? answer.status : status) ?? (hook ? { reason: `hook:${hook}` } : {});
}
