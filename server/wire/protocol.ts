import { hasCode, HgwebError } from '../base/errors.js';
import type { Request } from '../http/message.js';
import type { HandoverKind } from '../mercurial/processes.js';
import type { Web, WireAnswer } from '../registrar/web.js';
import { assertArguments } from '../registrar/wire-table.js';
import type { Repository } from '../site/repository.js';
import { handsOver, isQuery, isSteady, maySendOwnChangegroup } from './answerer.js';
import { argumentsInHead } from './arguments.js';
import { maySplice } from './clone/plan.js';
import { isPoll } from './getbundle.js';
import { errorReply } from './replies.js';

/* The protocol of the `hg` client, which shares each repository's URL with its pages. */

export type Gives = 'facts' | 'history';

/** How one call is to be answered. */
export interface WirePlan {
  readonly permission: 'pull' | 'push';
  /** What it is answered with, if that may be kept. */
  readonly gives?: Gives;
  /** Set if Mercurial answers it. */
  readonly handover?: HandoverKind;
}

const PUSHED: WirePlan = { permission: 'push', handover: 'pushes' };
const PULLED: WirePlan = { permission: 'pull', handover: 'pulls' };
const SPLICED: WirePlan = { ...PULLED, gives: 'history' };
const ASKED: WirePlan = { permission: 'pull', handover: 'queries' };
const STEADY: WirePlan = { ...ASKED, gives: 'facts' };
const FACTS: WirePlan = { permission: 'pull', gives: 'facts' };
const HISTORY: WirePlan = { permission: 'pull', gives: 'history' };

/** Undefined if there is no such command. Where Mercurial speaks for a repository, its extensions may have added any. */
export function planWireCall(name: string, repository: Repository, request: Request): WirePlan | undefined {
  const { wireCommands, commands } = repository.table;
  const entry = wireCommands.get(name);
  if (entry && !entry.owner.builtIn) return { permission: entry.permission };
  if (entry?.permission === 'push') return PUSHED;
  const args = name === 'getbundle' || name === 'batch' ? argumentsInHead(request) : undefined;
  if (!handsOver(repository, name, args)) {
    const isShort = entry?.gives === 'facts' || (name === 'getbundle' && args && isPoll(args));
    return entry && (isShort ? FACTS : HISTORY);
  }
  if (!/^\w+$/.test(name) || (!entry && commands.has(name))) return undefined;
  if (name === 'putlfile') return PUSHED;
  if (isSteady(repository, name, args)) return STEADY;
  // With no heads named, Mercurial's parts could be about other heads than our changegroup.
  if (name === 'getbundle' && args?.flag('heads') && maySplice(args) && maySendOwnChangegroup(repository))
    return SPLICED;
  return isQuery(repository, name, args) ? ASKED : PULLED;
}

/** A batch may hold a write, and so may a command that one of Mercurial's extensions has added. */
export function onlyReads(name: string, { table }: Repository): boolean {
  return name !== 'batch' && table.wireCommands.get(name)?.permission === 'pull';
}

/** Runs a command of the table, for a request whose route is not handed over. */
export async function runWireCommand(name: string, web: Web): Promise<WireAnswer> {
  const entry = web.repository.table.wireCommands.get(name);
  if (!entry) throw new HgwebError('bad-request', `there is no command called ${name}`);
  web.demand(entry.permission);
  assertArguments(entry, web);
  try {
    return await entry.run(web);
  } catch (error) {
    // In this form, `hg` prints the message as the server's own.
    if (entry.gives && hasCode(error, 'not-found')) return errorReply(error.message, error.code);
    if (entry.gives === 'history' && hasCode(error, 'bad-request')) return errorReply(error.message, error.code);
    throw error;
  }
}
