import { setImmediate as nextTurn } from 'node:timers/promises';
import { HgwebError } from '../../../base/errors.js';
import { fromBytes } from '../../../base/text/bytes.js';
import { tookTooLong } from '../../../base/work/interrupt.js';
import { wireView } from '../../../config/rules.js';
import type { Answer } from '../../../http/answer.js';
import { isStream, type Request } from '../../../http/message.js';
import { discard, readWhole, watched } from '../../../http/streams.js';
import type { Params } from '../../../http/url.js';
import type { WireOrig } from '../../../registrar/registrar.js';
import type { WireAnswer } from '../../../registrar/web.js';
import { assertArguments, type WireEntry } from '../../../registrar/wire-table.js';
import type { Repository } from '../../../site/repository.js';
import { BatchAnswer, callsOf, MAX_BATCH_ANSWER, namesIn, parted, unbatchable } from '../../../wire/batch.js';
import { requestFor, takeArguments } from '../../../wire/calls.js';
import { planWireCall } from '../../../wire/protocol.js';
import { failureReply, isRefusal, MEDIA_TYPE, replyOf } from '../../../wire/replies.js';
import { sideContext } from '../../context.js';
import type { Exchange, Next, Step } from '../../exchange.js';
import { refuse } from '../../failure.js';
import { ownAnswer } from '../../own-answer.js';
import { routeCall } from '../../routing/route.js';
import { rejection } from './authorize.js';

/*
 * The wrappers of wire commands run here, outside the caches, the workers and Mercurial. So a wrapper sees each call
 * exactly once, whatever answers it, and a wrapped clone still uses the cached ranges.
 */

const isExtended = (entry: WireEntry | undefined): boolean =>
  entry !== undefined && (entry.wrappers.length > 0 || !entry.owner.builtIn);

const isBundle = (entry: WireEntry | undefined): boolean => entry?.gives === 'history' || entry?.gives === 'report';

/** One request of the `hg` client, and the calls that it leads to. */
class Calls {
  /** Every response that `next` has returned. */
  private readonly responses: Answer[] = [];
  private isOver = false;

  /** `bare` is the request without its arguments. */
  constructor(
    private readonly exchange: Exchange,
    private readonly repository: Repository,
    private readonly bare: Request,
    private readonly next: Next,
  ) {}

  /** Runs one call through its wrappers. */
  private call(command: string, args: Params, bare: Request): Promise<WireAnswer> {
    const { exchange, repository } = this;
    const entry = repository.table.wireCommands.get(command);
    const view = wireView(repository.config, exchange.route.withHidden);
    const web = sideContext({ ...exchange, view }, repository, args);
    if (entry) assertArguments(entry, web);
    const orig: WireOrig = ({ params }) =>
      command === 'batch' && this.isTakenApart(params) ? this.batch(params) : this.send(command, params, bare);
    const within =
      (inner: WireOrig, wrapper: WireEntry['wrappers'][number]): WireOrig =>
      async (given) => {
        const answer = await wrapper(inner, given);
        return isBundle(entry) ? replyOf(answer) : answer;
      };
    return (entry?.wrappers ?? []).reduce(within, orig)(web);
  }

  private async send(command: string, args: Params, bare: Request): Promise<WireAnswer> {
    const routed = routeCall(this.exchange, this.repository, command, requestFor(bare, command, args));
    if (!routed) throw unbatchable(command);
    const given = await this.next({ ...routed, isWrapped: true }).catch((error: unknown) => {
      // A wrapper may have answered without waiting for this call, and then nothing would catch its cancellation.
      if (this.isOver && error instanceof HgwebError) return failureReply(error);
      throw error;
    });
    // The response may be the cache's own object, so a wrapper gets a copy that it can change.
    const response = { ...given, headers: { ...given.headers } };
    const { status, headers, body } = response;
    if (this.isOver) await discard(body);
    this.responses.push(response);
    const entry = this.repository.table.wireCommands.get(command);
    const isOwnStream = entry && !entry.owner.builtIn && isStream(body);
    const isText = status === 200 && headers['content-type'] === MEDIA_TYPE && !isBundle(entry) && !isOwnStream;
    return isText ? fromBytes(await readWhole(body, MAX_BATCH_ANSWER)) : response;
  }

  /** Whether a guard or a wrapper must see a batch's calls. Mercurial would run a nested batch, so that counts too. */
  private isTakenApart(args: Params): boolean {
    const { guards, wireCommands } = this.repository.table;
    const isSeen = (name: string): boolean => name === 'batch' || isExtended(wireCommands.get(name));
    return guards.length > 0 || namesIn(args.get('cmds')).some(isSeen);
  }

  /**
   * Each command is authorized as if it had come alone, before any runs. Read-only commands that no extension handles
   * stay batched, as a round trip to Mercurial costs more than most of them. The first failure answers the whole batch.
   */
  private async batch(args: Params): Promise<WireAnswer> {
    const { exchange, repository } = this;
    const bare = { ...this.bare, headers: { ...this.bare.headers, 'content-length': undefined }, body: undefined };
    const deadline = performance.now() + repository.config.get('web.deadline') * 1000;
    const yieldTurn = async (): Promise<void> => {
      await nextTurn(); // Guards and cache hits wait for no I/O, and would block the event loop.
      if (performance.now() > deadline) throw tookTooLong();
    };

    const alone = new Set<string>();
    for (const command of new Set(namesIn(args.get('cmds')))) {
      const entry = repository.table.wireCommands.get(command);
      const permission = planWireCall(command, repository, bare)?.permission;
      if (!permission || command === 'batch' || isBundle(entry)) throw unbatchable(command);
      const refusal = await rejection({ ...exchange, route: { ...exchange.route, command, permission } }, 'batch');
      if (refusal) return refusal;
      if (permission === 'push' || isExtended(entry)) alone.add(command);
      await yieldTurn();
    }

    const answers = new BatchAnswer();
    for (const [command, own] of parted(callsOf(args.get('cmds')), alone)) {
      const answer = await (command === 'batch' ? this.send(command, own, bare) : this.call(command, own, bare));
      if (typeof answer !== 'string') {
        if (answer.status !== 200 || isRefusal(answer)) return answer;
        throw unbatchable(command);
      }
      if (command === 'batch') answers.addBatch(answer);
      else answers.add(answer);
      await yieldTurn();
    }
    return answers.text;
  }

  private async respond(args: Params): Promise<Answer> {
    const answer = await this.call(this.exchange.route.command, args, this.bare);
    if (typeof answer !== 'string' && this.responses.includes(answer)) return answer;
    const cached = this.responses.length > 0 && this.responses.every((response) => response.cached);
    const nested = this.responses.flatMap((response) => response.nested ?? []);
    return { ...(await ownAnswer(this.exchange, replyOf(answer), MEDIA_TYPE)), cached, nested };
  }

  /** Discards unsent streams, as each holds a worker or a process, but only after the answer that may read them. */
  async answer(args: Params): Promise<Answer> {
    const response = await this.respond(args).catch((error: unknown) => refuse(this.exchange, error));
    const { body } = response;
    const drop = (): void => {
      this.isOver = true;
      const unsent = this.responses.map((other) => other.body).filter((other) => other !== body);
      void Promise.allSettled([...unsent, this.bare.body ?? ''].map(discard));
    };
    if (isStream(body)) return { ...response, body: watched(body, { ended: drop }) };
    drop();
    return response;
  }
}

/** Handles the calls that an extension adds or wraps, and the batches that may contain one or that a guard must see. */
export const wrapWire: Step = async (exchange, next) => {
  const { route, repository, request } = exchange;
  if (route.kind !== 'wire' || !repository) return next(exchange);
  const { guards, wireCommands } = repository.table;
  const isSeen =
    route.command === 'batch'
      ? guards.length > 0 || wireCommands.isExtended
      : isExtended(wireCommands.get(route.command));
  if (!isSeen) return next(exchange);
  try {
    const [args, bare] = await takeArguments(request);
    return await new Calls(exchange, repository, bare, next).answer(args);
  } catch (error) {
    return refuse(exchange, error);
  }
};
