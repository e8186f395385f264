import { hash } from 'node:crypto';
import type { Source } from '../base/disk/sources.js';
import { batched } from '../base/streams/chunks.js';
import { expectWork } from '../base/work/interrupt.js';
import { RANGE_TYPE, type BundleRange } from '../http/assembly.js';
import { isStream, type Response } from '../http/message.js';
import { asStream, begin, discard } from '../http/streams.js';
import type { Web } from '../registrar/web.js';
import { cutsUpTo, FEWEST_KEPT, rangesBetween, type Cuts, type Range } from '../repo/history/ranges.js';
import { BUNDLE_START, encodePart, encodeParts, type Part } from './bundle2.js';
import { changegroup, type Version } from './changegroup.js';
import { Outgoing, revsOf } from './outgoing.js';
import { engineName, NEGOTIATED_TYPE, reply } from './replies.js';
import { zstdClosing, zstdOpening, zstdSection } from './zstd-stream.js';

/*
 * A bundle with a changegroup part for each range of history. The answer to the client's request has only its two
 * ends, and lists the ranges. The host puts those between them, from its disk, or by asking for each.
 */

/** The other parts are numbered from 0, and a range's must not depend on how many go before it. */
const FIRST_RANGE_ID = 1 << 16;

/** What the bytes of a range depend on, besides its changesets. */
export interface RangeFormat {
  readonly engine: 'zstd' | 'none';
  readonly version: Version;
  readonly parameters: Record<string, string>;
}

export interface Division {
  readonly ranges: readonly Range[];
  /** For a clone, the cuts to use from now on. */
  readonly cuts: Cuts | undefined;
}

/** Undefined for a pull that has no use for a range that is kept. */
export function divide({ repo: { dag }, common, heads, revs }: Outgoing, given: Cuts): Division | undefined {
  const isClone = common.length === 0;
  if (!isClone && revs.length < FEWEST_KEPT) return undefined;
  const valid = given.filter((cut) => cut <= dag.length);
  const cuts = isClone ? cutsUpTo(valid, revs[revs.length - 1] + 1) : undefined;
  const ranges = rangesBetween(dag, common, heads, cuts ?? valid);
  const isKept = ({ end }: Range): boolean => end <= (valid.at(-1) ?? 0);
  return isClone || ranges.some(isKept) ? { ranges, cuts } : undefined;
}

export function rangedReply(web: Web, { ranges, cuts }: Division, format: RangeFormat, rest: Part[]): Response {
  const { engine } = format;
  const level = web.config.get('server.zstdlevel');
  const keyed = ranges.map((range): BundleRange => {
    const name = JSON.stringify([web.folders.store, format, level, range]);
    return { ...range, format, key: hash('sha1', name, 'base64url') };
  });
  const last = Buffer.concat([...encodeParts(rest)]);
  const [opening, closing] = engine === 'zstd' ? [zstdOpening(BUNDLE_START), zstdClosing(last)] : [BUNDLE_START, last];
  const assembly = { opening: Buffer.concat([engineName(engine), opening]), ranges: keyed, cuts };
  return { ...reply(closing, NEGOTIATED_TYPE), assembly };
}

/** One range's part, compressed. If that is worth keeping it is a stream, and has sources. */
export async function rangeReply({ repo, config }: Web, range: BundleRange): Promise<Response> {
  const { engine, version, parameters } = range.format as RangeFormat;
  const make = (sources?: Source[]): Iterable<Buffer> => {
    const outgoing = new Outgoing(repo, revsOf(repo, range.common), revsOf(repo, range.heads));
    const part = changegroupPart(outgoing, version, parameters, sources);
    const chunks = batched(encodePart(part, FIRST_RANGE_ID + range.end));
    return engine === 'zstd' ? zstdSection(chunks, config.get('server.zstdlevel')) : chunks;
  };
  if (range.size < FEWEST_KEPT) {
    const body = await begin(make());
    if (!isStream(body)) return reply(body, RANGE_TYPE);
    await discard(body);
  }
  expectWork(Infinity);
  const sources: Source[] = [];
  return { ...reply(asStream(await begin(make(sources))), RANGE_TYPE), sources };
}

export function changegroupPart(
  outgoing: Outgoing,
  version: Version,
  mandatory: Record<string, string>,
  sources?: Source[],
): Part {
  const advisory = { nbchanges: `${outgoing.revs.length}` };
  return { type: 'CHANGEGROUP', mandatory, advisory, payload: changegroup(outgoing, version, sources) };
}
