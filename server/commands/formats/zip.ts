import { isUtf8 } from 'node:buffer';
import { crc32, createDeflateRaw, deflateRawSync } from 'node:zlib';
import { EMPTY, toBytes } from '../../base/bytes.js';
import { CHUNK_SIZE } from '../../base/chunks.js';
import { through } from '../../http/streams.js';
import { bytesOf, modeOf, type ArchiveMember } from './member.js';

/*
 * PKWARE's format, little-endian: each member is a local header and its deflated data, and a central
 * directory ends the file. A large member is streamed, so its checksum and sizes follow its data.
 * A number that does not fit its field is written as all ones, and again in a ZIP64 record.
 */
const SIGNATURE = {
  local: 0x04034b50,
  descriptor: 0x08074b50,
  central: 0x02014b50,
  end64: 0x06064b50,
  locator64: 0x07064b50,
  end: 0x06054b50,
};
const EXTRA = { zip64: 0x0001, time: 0x5455 };
const FLAG = { sizesFollow: 1 << 3, utf8: 1 << 11 };
const VERSION = { deflate: 20, zip64: 45 };
const MADE_ON_UNIX = 3 << 8;
const DEFLATED = 8;
const [MAX_16, MAX_32] = [0xffff, 0xffffffff];
const [REGULAR_FILE, SYMBOLIC_LINK] = [0o100000, 0o120000];
/** The format's dates start in 1980; its extended time ends in 2038. */
const [EARLIEST, LATEST] = [Date.UTC(1980, 0) / 1000, 2 ** 31 - 1];

/** Each digit of `widths` is the number of bytes for one value. */
function pack(widths: string, ...values: number[]): Buffer {
  const bytes = Buffer.alloc([...widths].reduce((sum, width) => sum + Number(width), 0));
  values.reduce((at, value, i) => {
    const width = Number(widths[i]);
    return width === 8
      ? bytes.writeBigUInt64LE(BigInt(value), at)
      : bytes.writeUIntLE(Math.min(value, 2 ** (8 * width) - 1), at, width);
  }, 0);
  return bytes;
}

interface Written {
  readonly name: Buffer;
  readonly flags: number;
  readonly offset: number;
  readonly size: number;
  /** Whether its sizes take 64 bits. */
  readonly wide: boolean;
  checksum: number;
  packedSize: number;
}

/** The fields that local and central headers share, from the version needed to the extra's length. */
function sharedFields(entry: Written, time: number, extra: Buffer, known: boolean): Buffer {
  const date = new Date(time * 1000);
  const dosTime = (date.getUTCHours() << 11) | (date.getUTCMinutes() << 5) | (date.getUTCSeconds() >> 1);
  const dosDate = ((date.getUTCFullYear() - 1980) << 9) | ((date.getUTCMonth() + 1) << 5) | date.getUTCDate();
  const sizes = entry.wide ? [MAX_32, MAX_32] : known ? [entry.packedSize, entry.size] : [0, 0];
  const version = entry.wide || entry.offset >= MAX_32 ? VERSION.zip64 : VERSION.deflate;
  return pack(
    '2222244422',
    version,
    entry.flags,
    DEFLATED,
    dosTime,
    dosDate,
    known ? entry.checksum : 0,
    ...sizes,
    entry.name.length,
    extra.length,
  );
}

function extraFields(time: number, wide: number[]): Buffer {
  const zip64 = wide.length > 0 ? pack(`22${'8'.repeat(wide.length)}`, EXTRA.zip64, 8 * wide.length, ...wide) : EMPTY;
  return Buffer.concat([zip64, pack('2214', EXTRA.time, 5, 1, time)]);
}

function centralHeader(entry: Written, member: ArchiveMember, time: number): Buffer {
  const extra = extraFields(time, [
    ...(entry.wide ? [entry.size, entry.packedSize] : []),
    ...(entry.offset >= MAX_32 ? [entry.offset] : []),
  ]);
  const attributes = ((member.flags === 'l' ? SYMBOLIC_LINK : REGULAR_FILE) | modeOf(member)) * 2 ** 16;
  const start = pack('42', SIGNATURE.central, MADE_ON_UNIX | VERSION.zip64);
  return Buffer.concat([
    start,
    sharedFields(entry, time, extra, true),
    pack('22244', 0, 0, 0, attributes, entry.offset),
    entry.name,
    extra,
  ]);
}

function ending(count: number, size: number, offset: number): Buffer {
  const classic = pack('42222442', SIGNATURE.end, 0, 0, count, count, size, offset, 0);
  if (count < MAX_16 && offset + size < MAX_32) return classic;
  const record = pack(
    '4822448888',
    SIGNATURE.end64,
    44,
    VERSION.zip64,
    VERSION.zip64,
    0,
    0,
    count,
    count,
    size,
    offset,
  );
  return Buffer.concat([record, pack('4484', SIGNATURE.locator64, 0, offset + size, 1), classic]);
}

async function* pieces(members: Iterable<ArchiveMember>, time: number): AsyncGenerator<Uint8Array> {
  const directory: Buffer[] = [];
  let offset = 0;
  const counted = (bytes: Uint8Array): Uint8Array => ((offset += bytes.length), bytes);
  for (const member of members) {
    const content = member.open();
    const name = toBytes(member.path);
    const streamed = content.size > CHUNK_SIZE;
    const flags = (streamed ? FLAG.sizesFollow : 0) | (isUtf8(name) ? FLAG.utf8 : 0);
    // Deflate can make data a little larger.
    const entry: Written = {
      name,
      flags,
      offset,
      size: content.size,
      wide: content.size > MAX_32 * 0.99,
      checksum: 0,
      packedSize: 0,
    };
    const whole = streamed ? undefined : content.read();
    const packed = whole ? deflateRawSync(whole) : EMPTY;
    if (whole) [entry.checksum, entry.packedSize] = [crc32(whole), packed.length];
    const extra = extraFields(time, entry.wide ? [0, 0] : []);
    yield counted(
      Buffer.concat([pack('4', SIGNATURE.local), sharedFields(entry, time, extra, !streamed), name, extra, packed]),
    );

    if (streamed) {
      const checked = async function* (): AsyncGenerator<Uint8Array> {
        for await (const chunk of bytesOf(content)) {
          entry.checksum = crc32(chunk, entry.checksum);
          yield chunk;
        }
      };
      const start = offset;
      for await (const chunk of through(checked(), createDeflateRaw({ chunkSize: CHUNK_SIZE }))) yield counted(chunk);
      entry.packedSize = offset - start;
      yield counted(
        pack(entry.wide ? '4488' : '4444', SIGNATURE.descriptor, entry.checksum, entry.packedSize, entry.size),
      );
    }
    directory.push(centralHeader(entry, member, time));
  }
  const start = offset;
  for (const header of directory) yield counted(header);
  yield ending(directory.length, offset - start, start);
}

export async function* zip(members: Iterable<ArchiveMember>, time: number): AsyncGenerator<Uint8Array> {
  let held: Uint8Array[] = [];
  let length = 0;
  for await (const piece of pieces(members, Math.floor(Math.min(LATEST, Math.max(EARLIEST, time))))) {
    held.push(piece);
    if ((length += piece.length) < CHUNK_SIZE / 4) continue;
    yield Buffer.concat(held);
    [held, length] = [[], 0];
  }
  yield Buffer.concat(held);
}
