import { hasCode, HgwebError } from '../base/errors.js';
import { NULL_REV, type Node, type Rev } from '../base/text/bytes.js';
import type { Config } from '../config/config.js';
import { allowsBundle1 } from '../config/rules.js';
import type { Web } from '../registrar/web.js';
import type { Repo } from '../repo/core/model.js';
import { ancestorsOf, descendantsOf, headsAmong } from '../repo/history/ancestry.js';
import { DRAFT, PUBLIC } from '../repo/history/phases.js';
import type { WireArguments } from './arguments.js';
import { bundle2, decodeCapabilities, uint32, type Part } from './bundle2.js';
import { changegroup, chooseVersion, type Version } from './changegroup.js';
import { listKeys, sharedBookmarks } from './keys.js';
import { Outgoing, revsOf } from './outgoing.js';
import type { Bundle } from './replies.js';
import { canStream, streamV2 } from './stream/stream-clone.js';

const WORTH_COMPRESSING = 4096;

function bundle1(config: Config, outgoing: Outgoing): Bundle {
  if (!allowsBundle1(config, outgoing.repo.store.layout.requirements.has('generaldelta')))
    throw new HgwebError('bad-request', 'this server needs a client that knows bundle2: Mercurial 3.5 or later');
  return { pieces: changegroup(outgoing, chooseVersion(outgoing.repo, ['01'])), compressible: true };
}

/** For the oldest clients, which name the first changesets that they lack. */
export function bundleFromRoots(repo: Repo, config: Config, roots: readonly Node[], heads: readonly Rev[]): Bundle {
  const lacking = descendantsOf(repo.dag, revsOf(repo, roots));
  const wanted = [...ancestorsOf(repo.dag, heads)].filter((rev) => lacking.has(rev));
  const common = wanted.flatMap((rev) => repo.dag.parents(rev)).filter((rev) => !lacking.has(rev));
  return bundle1(config, new Outgoing(repo, common, wanted));
}

/** For each head of each phase, the phase (32 bits) and the node. */
function phaseHeads(repo: Repo, heads: readonly Rev[], publishing: boolean): Buffer[] {
  const drafts = publishing ? [] : heads.filter((rev) => repo.phaseOf(rev) !== PUBLIC);
  const published =
    drafts.length === 0
      ? heads
      : headsAmong(
          repo.dag,
          [...ancestorsOf(repo.dag, heads)].filter((rev) => repo.phaseOf(rev) === PUBLIC),
        );
  const records = (phase: number, revs: readonly Rev[]): Buffer[] =>
    [...new Set(revs)]
      .filter((rev) => rev !== NULL_REV)
      .map((rev) => repo.dag.node(rev))
      .sort()
      .flatMap((node) => [uint32(phase), Buffer.from(node, 'hex')]);
  return [...records(PUBLIC, published), ...records(DRAFT, drafts)];
}

/** For each bookmark its node, the length of its name (16 bits) and the name. */
function bookmarkRecords(repo: Repo): Buffer[] {
  return sharedBookmarks(repo).flatMap(([name, node]) => [
    Buffer.from(node, 'hex'),
    uint32(Buffer.byteLength(name)).subarray(2),
    Buffer.from(name),
  ]);
}

export function outgoingFor(repo: Repo, config: Config, args: WireArguments, heads: readonly Rev[]): Outgoing {
  const common = args
    .nodes('common')
    .flatMap((node) => repo.revOf(node) ?? [])
    .filter((rev) => rev !== NULL_REV);
  const wanted = new Set(heads);
  if (config.get('server.disablefullbundle') && common.length === 0 && repo.heads.every((head) => wanted.has(head))) {
    throw new HgwebError('bad-request', 'this server does not send full clones this way; try "hg clone --stream"');
  }
  return new Outgoing(repo, common, heads);
}

function streamPart(web: Web): Part {
  const { repo, config } = web;
  if (!canStream(repo, config) || !config.get('server.bundle2.stream'))
    throw new HgwebError('bad-request', 'a stream clone is not possible now; clone without --stream');
  return streamV2(web, config.get('phases.publish'));
}

export function changegroupPart(outgoing: Outgoing, args: WireArguments): Part & { version: Version } {
  const { repo, revs } = outgoing;
  const theirs = decodeCapabilities(
    args
      .list('bundlecaps')
      .find((cap) => cap.startsWith('bundle2='))
      ?.slice('bundle2='.length) ?? '',
  );
  const offered = theirs.get('changegroup') ?? [];
  const version = chooseVersion(repo, offered.length > 0 ? offered : ['01']);
  const mandatory = {
    ...(offered.length > 0 && { version }),
    ...(repo.store.layout.requirements.has('treemanifest') && { treemanifest: '1' }),
  };
  const advisory = { nbchanges: `${revs.length}` };
  return { type: 'CHANGEGROUP', mandatory, advisory, payload: changegroup(outgoing, version), version };
}

/** What follows the history. It is always today's. */
export function closingParts({ repo, config }: Web, args: WireArguments, heads: readonly Rev[]): Part[] {
  const publishing = config.get('phases.publish');
  const parts: Part[] = [];
  const bookmarks = args.flag('bookmarks') ? bookmarkRecords(repo) : [];
  if (bookmarks.length > 0) parts.push({ type: 'BOOKMARKS', payload: bookmarks });
  for (const namespace of new Set(args.list('listkeys'))) {
    parts.push({
      type: 'LISTKEYS',
      mandatory: { namespace },
      payload: [Buffer.from(listKeys(repo, namespace, publishing))],
    });
  }
  if (args.flag('phases')) parts.push({ type: 'PHASE-HEADS', payload: phaseHeads(repo, heads, publishing) });
  return parts;
}

function bundle2For(web: Web, args: WireArguments, heads: readonly Rev[]): Bundle {
  const { repo, config } = web;
  const isStream = args.flag('stream');
  const parts = isStream ? [streamPart(web)] : [];
  const closing = closingParts(web, args, heads);
  const outgoing = args.flag('cg', true) ? outgoingFor(repo, config, args, heads) : undefined;
  if (outgoing && outgoing.revs.length > 0) parts.push(changegroupPart(outgoing, args));
  const pieces = bundle2([...parts, ...closing]);
  if (!isPoll(args)) return { pieces, compressible: !isStream, hasQuickChunks: isStream && !outgoing };
  const bytes = Buffer.concat([...pieces]);
  return { pieces: [bytes], compressible: bytes.length > WORTH_COMPRESSING };
}

export const wantsBundle2 = (args: WireArguments): boolean =>
  args.list('bundlecaps').some((cap) => cap.startsWith('HG2'));

/** A client that has found nothing new still asks for the bookmarks and phases. */
export function isPoll(args: WireArguments): boolean {
  return !args.flag('cg', true) && !args.flag('stream') && wantsBundle2(args);
}

export function wantedHeads(repo: Repo, args: WireArguments): readonly Rev[] {
  const heads = args.nodes('heads');
  return heads.length > 0 ? revsOf(repo, heads) : repo.heads;
}

/** A bundle that is made whole. The pipeline splices most clones from cached ranges instead; see clone/plan.ts. */
export function getBundle(web: Web, args: WireArguments): Bundle {
  const { repo, config } = web;
  if (!wantsBundle2(args)) return bundle1(config, outgoingFor(repo, config, args, wantedHeads(repo, args)));
  try {
    return bundle2For(web, args, wantedHeads(repo, args));
  } catch (error) {
    if (!hasCode(error, 'bad-request', 'not-found')) throw error;
    return { pieces: bundle2([{ type: 'ERROR:ABORT', mandatory: { message: error.message } }]), compressible: false };
  }
}
