import { hash } from 'node:crypto';
import type { Web } from '../../registrar/web.js';
import { cutsUpTo, FEWEST_CACHED, rangesBetween, type Cuts, type Range } from '../../repo/history/ranges.js';
import { WireArguments } from '../arguments.js';
import { BUNDLE_START, encodeParts, PART_END, partHeader, payloadChunks, type Part } from '../bundle2.js';
import { END, sectionCount, type Version } from '../changegroup.js';
import { changegroupPart, closingParts, outgoingFor, wantedHeads, wantsBundle2 } from '../getbundle.js';
import { Outgoing } from '../outgoing.js';
import { chooseEngine, engineName } from '../replies.js';
import { rawBlocks, zstdClosing, zstdOpening } from '../zstd-stream.js';
import { padding, type SpliceEngine } from './trailer.js';

/*
 * A clone or a long pull is a bundle whose one changegroup is spliced from ranges of history; splice.ts says how. This
 * file decides on the ranges, and pack.ts makes the bytes of one.
 *
 * A file or folder that changes in several ranges has a group in each. Clients apply those groups one after another.
 */

/** A range of history, in the format in which one client gets it. */
export interface BundleRange extends Range {
  readonly engine: SpliceEngine;
  readonly version: Version;
  /** Its key in the disk cache. */
  readonly key: string;
}

export interface ClonePlan {
  readonly ranges: readonly BundleRange[];
  /** For each section of the changegroup, the bytes that go before it. */
  readonly openings: readonly Uint8Array[];
  /** The rest of the bundle, with the current bookmarks and phases; or what leads up to Mercurial's trailer. */
  readonly closing: Uint8Array;
  /** For a clone, the cuts to use from now on. */
  readonly cuts: Cuts | undefined;
}

/** Undefined for a pull that can use no cached range. */
function divide({ repo: { dag }, common, heads, revs }: Outgoing, given: Cuts): [Range[], Cuts?] | undefined {
  const isClone = common.length === 0;
  if (revs.length < (isClone ? 1 : FEWEST_CACHED)) return undefined;
  const valid = given.filter((cut) => cut <= dag.length);
  const cuts = isClone ? cutsUpTo(valid, revs[revs.length - 1] + 1) : undefined;
  const ranges = rangesBetween(dag, common, heads, cuts ?? valid);
  const isCached = ({ end }: Range): boolean => end <= (valid.at(-1) ?? 0);
  return isClone || ranges.some(isCached) ? [ranges, cuts] : undefined;
}

/**
 * `hg incoming` opens the bundle as a repository, which finds only the last group of a file that has several. It is
 * the one client that sends `cg` and asks for no phases, bookmarks or other keys.
 */
function opensAsRepository(args: WireArguments): boolean {
  return args.flag('cg') && !['phases', 'bookmarks', 'listkeys'].some((name) => args.flag(name));
}

/** Whether the arguments of a `getbundle` allow a spliced bundle. It reads no history. */
export function maySplice(args: WireArguments): boolean {
  return wantsBundle2(args) && args.flag('cg', true) && !args.flag('stream') && !opensAsRepository(args);
}

/** Without `rest`, the bundle is left open for Mercurial's trailer. */
function frame(engine: SpliceEngine, version: Version, changegroup: Part, rest?: Part[]): [Buffer[], Buffer] {
  const start = Buffer.concat([BUNDLE_START, partHeader(changegroup, 0)]);
  const sectionEnd = Buffer.concat([...payloadChunks([END])]);
  const end = Buffer.concat([sectionEnd, PART_END, ...(rest ? encodeParts(rest, 1) : [])]);
  const isZstd = engine === 'zstd';
  const inFrame = (bytes: Buffer): Buffer => (isZstd ? Buffer.concat([...rawBlocks(bytes)]) : bytes);
  const first = Buffer.concat([engineName(engine), isZstd ? zstdOpening(start) : start]);
  const openings = [first, ...Array<Buffer>(sectionCount(version) - 1).fill(inFrame(sectionEnd))];
  if (!rest) return [openings, Buffer.concat([inFrame(end), padding(engine)])];
  return [openings, isZstd ? zstdClosing(end) : end];
}

/** For a `getbundle` that `maySplice`. Undefined if the bundle must be made whole after all. */
export function planClone(web: Web, given: Cuts, hasTrailer: boolean): ClonePlan | undefined {
  const { repo, config } = web;
  const engine = chooseEngine(web.wire.request, config);
  if (engine !== 'zstd' && engine !== 'none') return undefined;
  const args = new WireArguments(web.params);
  const heads = wantedHeads(repo, args);
  const outgoing = outgoingFor(repo, config, args, heads);
  const [ranges, cuts] = divide(outgoing, given) ?? [];
  if (!ranges) return undefined;
  const part = changegroupPart(outgoing, args);
  const { version } = part;
  // In version 01 each delta is against the chunk before it, so a range would depend on its neighbour.
  if (version === '01') return undefined;

  const format = [web.folders.store, engine, version, config.get('server.zstdlevel')];
  const keyOf = (range: Range): string => hash('sha1', JSON.stringify([format, range]), 'base64url');
  const [openings, closing] = frame(engine, version, part, hasTrailer ? undefined : closingParts(web, args, heads));
  return { ranges: ranges.map((range) => ({ ...range, engine, version, key: keyOf(range) })), openings, closing, cuts };
}
