import { hash } from 'node:crypto';
import type { Dependency } from '../base/disk/dependencies.js';
import { batched } from '../base/streams/chunks.js';
import { expectWork } from '../base/work/interrupt.js';
import { RANGE_TYPE, type BundleRange } from '../http/assembly.js';
import { isStream, type Response } from '../http/message.js';
import { encodeSections } from '../http/splice.js';
import { asStream, begin, discard, joined } from '../http/streams.js';
import type { Web } from '../registrar/web.js';
import { cutsUpTo, FEWEST_KEPT, rangesBetween, type Cuts, type Range } from '../repo/history/ranges.js';
import { BUNDLE_START, encodeParts, PART_END, partHeader, payloadChunks, type Part } from './bundle2.js';
import { changegroupSections, END, sectionCount, type Version } from './changegroup.js';
import { Outgoing, revsOf } from './outgoing.js';
import { engineName, NEGOTIATED_TYPE, reply } from './replies.js';
import { rawBlocks, zstdClosing, zstdOpening, zstdSection } from './zstd-stream.js';

/*
 * A bundle whose one changegroup is spliced from ranges of history; http/splice.ts says how. The answer to the
 * client's request has only what surrounds the ranges, and lists them. The host takes each range from the disk cache,
 * or asks for it.
 *
 * A file or folder that changes in several ranges has a group in each. Clients apply those groups one after another.
 */

/** What the bytes of a range depend on, besides its changesets. */
export interface RangeFormat {
  readonly engine: 'zstd' | 'none';
  readonly version: Version;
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

/** The changegroup's part comes first, with the ranges as its payload, and the `rest` follow. */
export function rangedReply(
  web: Web,
  { ranges, cuts }: Division,
  format: RangeFormat,
  [changegroup, ...rest]: Part[],
): Response {
  const { engine, version } = format;
  const level = web.config.get('server.zstdlevel');
  const keyed = ranges.map((range): BundleRange => {
    const name = JSON.stringify([web.folders.store, format, level, range]);
    return { ...range, format, key: hash('sha1', name, 'base64url') };
  });
  const start = Buffer.concat([BUNDLE_START, partHeader(changegroup, 0)]);
  const sectionEnd = Buffer.concat([...payloadChunks([END])]);
  const end = Buffer.concat([sectionEnd, PART_END, ...encodeParts(rest, 1)]);
  const [first, between, closing] =
    engine === 'zstd'
      ? [zstdOpening(start), Buffer.concat([...rawBlocks(sectionEnd)]), zstdClosing(end)]
      : [start, sectionEnd, end];
  const openings = [
    Buffer.concat([engineName(engine), first]),
    ...Array<Buffer>(sectionCount(version) - 1).fill(between),
  ];
  return { ...reply(closing, NEGOTIATED_TYPE), assembly: { openings, ranges: keyed, cuts } };
}

/** One range's sections, compressed. If they are worth caching, the body is a stream and has dependencies. */
export async function rangeReply({ repo, config }: Web, range: BundleRange): Promise<Response> {
  const { engine, version } = range.format as RangeFormat;
  const pack = (section: Iterable<Buffer>): Iterable<Buffer> => {
    const chunks = batched(payloadChunks(section));
    return engine === 'zstd' ? zstdSection(chunks, config.get('server.zstdlevel')) : chunks;
  };
  const make = (dependencies?: Dependency[]): AsyncIterable<Buffer> => {
    const outgoing = new Outgoing(repo, revsOf(repo, range.common), revsOf(repo, range.heads));
    return joined(encodeSections(changegroupSections(outgoing, version, dependencies).map(pack)));
  };
  if (range.size < FEWEST_KEPT) {
    const body = await begin(make());
    if (!isStream(body)) return reply(body, RANGE_TYPE);
    await discard(body);
  }
  expectWork(Infinity);
  const dependencies: Dependency[] = [];
  return { ...reply(asStream(await begin(make(dependencies))), RANGE_TYPE), dependencies };
}
