import type { IncomingMessage } from 'node:http';
import type { Exchange } from '../../app/exchange.js';
import type { Trace } from '../../app/trace.js';
import { finalCommandOf } from '../../app/verdicts.js';
import { cut, printable } from '../../base/text/text.js';
import type { Answer } from '../../http/answer.js';
import type { Lane } from '../../runtime/submission.js';
import { endingOf, type Ending } from './outcome.js';

/** A client's text is cut to this many characters. */
const LONGEST_TEXT = 400;

/** What the host learns about a request while it answers it. */
export interface Handled {
  readonly id: string;
  readonly address: string;
  readonly trace: Trace;
  user?: string;
  /** The user whose password was wrong, if the password file has that name. */
  login?: string;
  /** Unset if the request was rejected before routing, or the host answered it. */
  exchange?: Exchange;
  /** `health`, `metrics` or `robots`, if the host answered with one of these. */
  ownPage?: string;
  /** Milliseconds until the answer was ready to be sent. */
  answerMs: number;
}

/** What became of the response on the connection. */
export interface Delivery {
  status: number;
  ms: number;
  bytes: number;
  isComplete: boolean;
}

/**
 * One finished request. The server log writes it as it is, and the access log and the metrics are derived from it, so
 * they cannot disagree. docs/monitoring.md describes the fields.
 */
export interface RequestRecord extends Ending {
  readonly id: string;
  readonly status: number;
  readonly ms: number;
  readonly address: string;
  readonly user?: string;
  readonly login?: string;
  readonly repository?: string;
  readonly command?: string;
  /** Unset for a request that the metrics leave out. */
  readonly lane?: Lane;
  readonly cache: Trace['cache'];
  readonly queued_ms: number;
  readonly work_ms: number;
  readonly bytes: number;
  readonly complete?: false;
  readonly agent?: string;
  readonly referrer?: string;
}

const rounded = (ms: number): number => Math.round(ms * 10) / 10;

const shortText = (text: string | undefined): string | undefined => text && printable(text.slice(0, LONGEST_TEXT));

const withoutLogin = (url: string): string => url.replace(/^([a-z][\w+.-]*:\/\/)[^/?#]*@/i, '$1');

/**
 * A parameter whose name suggests a credential, such as `access_token` or `api-key`. None of ours has such a name. With
 * `%3D`, it is a parameter of a URL that is itself the value of a parameter.
 */
const CREDENTIAL =
  /((?:token|passw(?:or)?d|secret|signature|credential|session|auth(?!ors?\b)|jwt|api[-_]?key)[\w.-]{0,40}(?:=|%3D))[^&;]*/gi;

/** A URL as it may be logged. */
export function loggedUrl(url: string): string {
  const [path, query] = cut(withoutLogin(url), '?');
  return printable(query === undefined ? path : `${path}?${query.replace(CREDENTIAL, '$1REDACTED')}`);
}

/** Another site's query may hold anything, so all of it is left out. */
function loggedReferrer(url: string | undefined): string | undefined {
  return url && shortText(withoutLogin(url).replace(/[?#].*/s, ''));
}

/** The command's name if it exists, or `route`. These are few, unlike the names that a URL can have. */
function commandOf(exchange: Exchange): string | undefined {
  const { repository } = exchange;
  const { kind, handover } = exchange.route;
  const command = finalCommandOf(exchange);
  if (kind === 'route') return 'route';
  if (kind === 'site' || !repository) return command || undefined;
  const { commands, wireCommands } = repository.table;
  if ((kind === 'wire' ? wireCommands : commands).has(command)) return command;
  return handover && 'other';
}

export function recordOf(
  message: IncomingMessage,
  handled: Handled,
  answer: Answer,
  delivery: Delivery,
): RequestRecord {
  const { exchange, ownPage, trace } = handled;
  const { status } = delivery;
  trace.stopwatch.switchTo();
  const { queued, work } = trace.stopwatch.totals;
  const { outcome, reason, error } = endingOf(exchange, answer, status);
  return {
    id: handled.id,
    status,
    ms: rounded(delivery.ms),
    address: handled.address,
    user: shortText(handled.user),
    login: shortText(handled.login),
    repository: exchange?.route.mount?.name,
    command: exchange ? commandOf(exchange) : ownPage,
    lane: ownPage ? undefined : (exchange?.route.lane ?? 'page'),
    cache: trace.cache,
    queued_ms: rounded(queued),
    work_ms: rounded(work),
    bytes: delivery.bytes,
    complete: delivery.isComplete ? undefined : false,
    outcome,
    reason: shortText(reason),
    error: shortText(error),
    agent: shortText(message.headers['user-agent']),
    referrer: loggedReferrer(message.headers.referer),
  };
}
