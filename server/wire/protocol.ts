import { hasCode, HgwebError, type ErrorCode } from '../base/errors.js';
import type { Request, Response } from '../http/message.js';
import { begin } from '../http/streams.js';
import type { Line } from '../mercurial/mercurial.js';
import type { Repository } from '../site/repository.js';
import { handsOver, isQuery, isSteady } from './answerer.js';
import { argumentsInHead, readArguments, type WireArguments } from './arguments.js';
import type { WireCall } from './call.js';
import { bundleFromRoots, getBundle, isPoll } from './getbundle.js';
import { revsOf } from './outgoing.js';
import { QUERIES } from './queries.js';
import { rangeReply } from './ranged-bundle.js';
import { bundleReply, errorReply, reply, type Bundle } from './replies.js';
import { canStream, streamV1 } from './stream-clone.js';

export type Gives = 'facts' | 'history';

export interface WireCommand {
  readonly permission: 'pull' | 'push';
  /** What it is answered with, if that may be kept. */
  readonly gives?: Gives;
  readonly answer?: (call: WireCall) => Promise<Response>;
  /** For one that Mercurial answers instead. */
  readonly line?: Line;
}

const STREAM_REFUSED = '1\n';

/** A command that we answer ourselves. `hg` prints the message of a failure that has one of these codes. */
function native(
  gives: Gives,
  printed: ErrorCode[],
  answer: (args: WireArguments, call: WireCall) => Response | Promise<Response>,
): WireCommand {
  return {
    permission: 'pull',
    gives,
    async answer(call) {
      const args = await readArguments(call.request);
      try {
        return await answer(args, call);
      } catch (error) {
        if (hasCode(error, ...printed)) return errorReply(error.message);
        throw error;
      }
    },
  };
}

function bundling(make: (call: WireCall, args: WireArguments) => Bundle | Response): WireCommand {
  return native('history', ['not-found', 'bad-request'], (args, call) => {
    if (call.range) return rangeReply(call.web, call.range);
    const made = make(call, args);
    return 'pieces' in made ? bundleReply(made, call.request, call.web.config) : made;
  });
}

const PUSHED: WireCommand = { permission: 'push', line: 'pushes' };
const PULLED: WireCommand = { permission: 'pull', line: 'pulls' };
const ASKED: WireCommand = { permission: 'pull', line: 'queries' };
const STEADY: WireCommand = { ...ASKED, gives: 'facts' };
const GETBUNDLE = bundling(getBundle);
const POLL: WireCommand = { ...GETBUNDLE, gives: 'facts' };

/** The protocol of the `hg` client, which shares each repository's URL with its pages. */
const WIRE_COMMANDS = new Map<string, WireCommand>([
  ...Array.from(
    QUERIES,
    ([name, query]) =>
      [name, native('facts', ['not-found'], (args, call) => reply(query(call.web.repo, args, call)))] as const,
  ),
  ['getbundle', GETBUNDLE],
  [
    'changegroup',
    bundling(({ web: { repo, config } }, args) => bundleFromRoots(repo, config, args.nodes('roots'), repo.heads)),
  ],
  [
    'changegroupsubset',
    bundling(({ web: { repo, config } }, args) =>
      bundleFromRoots(repo, config, args.nodes('bases'), revsOf(repo, args.nodes('heads'))),
    ),
  ],
  [
    'stream_out',
    native('history', [], async (_, { web }) =>
      canStream(web.repo, web.config) ? { ...reply(await begin(streamV1(web))), isPaced: true } : reply(STREAM_REFUSED),
    ),
  ],
  ['unbundle', PUSHED],
  ['pushkey', PUSHED],
]);

/** Where Mercurial speaks for a repository, its extensions may have added any command. */
export function findWireCommand(name: string, repository: Repository, request: Request): WireCommand | undefined {
  const known = WIRE_COMMANDS.get(name);
  if (known?.permission === 'push') return known;
  const args = name === 'getbundle' || name === 'batch' ? argumentsInHead(request) : undefined;
  if (!handsOver(repository, name, args)) return known === GETBUNDLE && args && isPoll(args) ? POLL : known;
  if (!/^\w+$/.test(name) || (!known && repository.table.commands.has(name))) return undefined;
  if (name === 'putlfile') return PUSHED;
  if (isSteady(repository, name, args)) return STEADY;
  return isQuery(name, args) ? ASKED : PULLED;
}

/** A batch may hold a write, and so may a command that an extension has added. */
export function onlyReads(name: string): boolean {
  return name !== 'batch' && WIRE_COMMANDS.get(name)?.permission === 'pull';
}

/** For a request whose route is not handed over. */
export function answerWireCommand(call: WireCall): Promise<Response> {
  const command = WIRE_COMMANDS.get(call.command);
  if (!command?.answer) throw new HgwebError('bad-request', `there is no command called ${call.command}`);
  call.web.demand(command.permission);
  return command.answer(call);
}
