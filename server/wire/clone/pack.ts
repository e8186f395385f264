import type { Dependency } from '../../base/disk/dependencies.js';
import { batched } from '../../base/streams/chunks.js';
import { expectWork } from '../../base/work/interrupt.js';
import { isStream, type Body } from '../../http/message.js';
import { asStream, begin, discard, joined } from '../../http/streams.js';
import type { Web } from '../../registrar/web.js';
import { FEWEST_CACHED } from '../../repo/history/ranges.js';
import { payloadChunks } from '../bundle2.js';
import { changegroupSections } from '../changegroup.js';
import { Outgoing, revsOf } from '../outgoing.js';
import { zstdSection } from '../zstd-stream.js';
import type { BundleRange } from './plan.js';
import { encodeSections } from './splice.js';
export interface PackedRange {
  readonly body: Body;
  /** Set if the range is worth caching. Its body is then a stream, and this list grows as that is read. */
  readonly dependencies?: readonly Dependency[];
}

/** The sections of one range of a clone, compressed. */
export async function packRange({ repo, config }: Web, range: BundleRange): Promise<PackedRange> {
  const pack = (section: Iterable<Buffer>): Iterable<Buffer> => {
    const chunks = batched(payloadChunks(section));
    return range.engine === 'zstd' ? zstdSection(chunks, config.get('server.zstdlevel')) : chunks;
  };
  const make = (dependencies?: Dependency[]): AsyncIterable<Buffer> => {
    const outgoing = new Outgoing(repo, revsOf(repo, range.common), revsOf(repo, range.heads));
    return joined(encodeSections(changegroupSections(outgoing, range.version, dependencies).map(pack)));
  };
  if (range.size < FEWEST_CACHED) {
    const body = await begin(make());
    if (!isStream(body)) return { body };
    await discard(body);
  }
  expectWork(Infinity);
  const dependencies: Dependency[] = [];
  return { body: asStream(await begin(make(dependencies))), dependencies };
}
