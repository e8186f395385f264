import { join } from 'node:path';
import { statIfPresent } from '../base/disk/files.js';
import { statKey } from '../base/disk/snapshot.js';
import { hooksOfType, INLINE_BUNDLE_HOOK, protocolSettings, READ_HOOKS } from '../config/rules.js';
import type { Repository } from '../site/repository.js';
import type { WireArguments } from './arguments.js';
import { namesIn } from './batch.js';
import { offersCloneBundles } from './clone-bundles.js';
import { isPoll } from './getbundle.js';

/* Who answers a wire command that only reads: we do, unless Mercurial would run a hook or give other bytes. */

/** These change what Mercurial answers, but not by who asks or when. They leave changegroups as they are. */
const EVOLUTION_REASONS = ['the extension evolve', 'the extension topic', 'the setting experimental.evolution'];
/** Those reasons do not bear on these commands, of which an old Mercurial knows too little. */
const CLONE_BUNDLE_COMMANDS = ['clonebundles', 'clonebundles_manifest', 'get_cached_bundle_inline'];
const STEADY_QUESTION = /^(capabilities|heads|known|listkeys|branchmap\w*|\w+_heads|evoext_obshash\w*)$/;

/** Why only Mercurial can speak for a repository, if that is so. */
function reasonsForAll({ config, python = [] }: Repository): string[] {
  const settings = [...(config.get('web.handover') ? ['web.handover'] : []), ...protocolSettings(config)];
  return [...python.map((name) => `the extension ${name}`), ...settings.map((name) => `the setting ${name}`)];
}

function hasPullBundles({ config, layout }: Repository): boolean {
  return config.get('server.pullbundle') && !!statIfPresent(join(layout.own, 'pullbundles.manifest'));
}

/** Whether a command that may send changesets does. Without its arguments, we must suppose so. */
function sendsHistory(command: string, args: WireArguments | undefined): boolean {
  return READ_HOOKS.outgoing.includes(command) && !(command === 'getbundle' && args && isPoll(args));
}

const hasShortAnswer = ({ table }: Repository, command: string): boolean =>
  table.wireCommands.get(command)?.gives === 'facts';

function listsKeys(repository: Repository, command: string, args: WireArguments | undefined): boolean {
  if (!args) return READ_HOOKS.listkeys.includes(command);
  if (command === 'getbundle') return args.optional('listkeys') !== undefined;
  if (command !== 'batch') return command === 'listkeys';
  return namesIn(args.optional('cmds')).some((name) => name === 'listkeys' || !hasShortAnswer(repository, name));
}

interface HandoverRules {
  readonly all: readonly string[];
  readonly outgoing: readonly string[];
  readonly listkeys: readonly string[];
  readonly inlineBundles: readonly string[];
}

/** A repository is made anew when its settings change. */
const known = new WeakMap<Repository, HandoverRules>();

function rulesOf(repository: Repository): HandoverRules {
  const hooks = (...types: string[]): string[] =>
    hooksOfType(repository.config, types).map((name) => `the hook ${name}`);
  const rules = known.get(repository) ?? {
    all: reasonsForAll(repository),
    outgoing: hooks('preoutgoing', 'outgoing'),
    listkeys: hooks('prelistkeys', 'listkeys'),
    inlineBundles: hooks(INLINE_BUNDLE_HOOK),
  };
  if (repository.python) known.set(repository, rules);
  return rules;
}

/** Whether Mercurial speaks for a repository only because of evolution, if at all. */
const isOnlyEvolution = (reasons: readonly string[]): boolean =>
  reasons.every((reason) => EVOLUTION_REASONS.includes(reason));

/** Whether a hook or a pull bundle must have its part in every changegroup that is sent. */
function affectsChangegroups(repository: Repository): boolean {
  return rulesOf(repository).outgoing.length > 0 || hasPullBundles(repository);
}

/** `args` is undefined if they come in the request's body. */
export function handsOver(repository: Repository, command: string, args: WireArguments | undefined): boolean {
  const { all, outgoing, listkeys, inlineBundles } = rulesOf(repository);
  if (READ_HOOKS[INLINE_BUNDLE_HOOK].includes(command) && inlineBundles.length > 0) return true;
  if (CLONE_BUNDLE_COMMANDS.includes(command)) return !isOnlyEvolution(all);
  if (all.length > 0 || (listkeys.length > 0 && listsKeys(repository, command, args))) return true;
  if (!sendsHistory(command, args)) return false;
  return command === 'getbundle' ? affectsChangegroups(repository) : outgoing.length > 0;
}

/** For a `getbundle` that is handed over: whether Mercurial is needed only for the parts after the changegroup. */
export function maySendOwnChangegroup(repository: Repository): boolean {
  const { all, listkeys } = rulesOf(repository);
  return isOnlyEvolution(all) && listkeys.length === 0 && !affectsChangegroups(repository);
}

/** Whether its answer is short. A push begins with some of these. */
export function isQuery(repository: Repository, command: string, args: WireArguments | undefined): boolean {
  if (command === 'getbundle') return args !== undefined && isPoll(args);
  return hasShortAnswer(repository, command) || STEADY_QUESTION.test(command) || command === 'statlfile';
}

/** Mercurial hides no changeset that an unfinished merge in the working copy rests on. So its answers depend on this. */
export function mergeState({ layout }: Repository): string {
  return statKey(statIfPresent(join(layout.own, 'merge', 'state2')));
}

/** Whether Mercurial would run no hook, and say the same again for as long as the repository and its settings stay. */
export function isSteady(repository: Repository, command: string, args: WireArguments | undefined): boolean {
  const { all, listkeys } = rulesOf(repository);
  const hasOtherCause = listkeys.length > 0 || offersCloneBundles(repository);
  if (hasOtherCause || !isOnlyEvolution(all)) return false;
  if (command === 'getbundle') return args !== undefined && isPoll(args);
  const questions = command === 'batch' ? namesIn(args?.optional('cmds')) : [command];
  return questions.every((name) => STEADY_QUESTION.test(name));
}

export function needsMercurialForPulls(repository: Repository): boolean {
  return handsOver(repository, 'getbundle', undefined);
}

/** Says who answers a repository's pulls, and why. */
export function describeAnswerer(repository: Repository): string {
  const { all, outgoing, listkeys, inlineBundles } = rulesOf(repository);
  const polls = [...all, ...listkeys];
  const history = [...outgoing, ...(hasPullBundles(repository) ? ['pullbundles.manifest'] : [])];
  if (polls.length > 0 && maySendOwnChangegroup(repository))
    return `Mercurial answers its pulls, for ${polls.join(', ')}; hgweb-ts sends the history of clones and long pulls`;
  if (polls.length > 0) return `Mercurial answers its clones and pulls, for ${[...polls, ...history].join(', ')}`;
  if (history.length === 0 && inlineBundles.length > 0)
    return `hgweb-ts answers its clones and pulls; Mercurial sends its inline bundles, for ${inlineBundles.join(', ')}`;
  if (history.length === 0)
    return 'hgweb-ts answers its clones and pulls, as no hook, extension or setting needs Mercurial';
  return `Mercurial answers its clones and pulls, for ${history.join(', ')}; hgweb-ts answers those that find nothing`;
}
