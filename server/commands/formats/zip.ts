import { isUtf8 } from 'node:buffer';
import { crc32 } from 'node:zlib';
import { EMPTY, toBytes } from '../../base/bytes.js';
import type { Content } from '../../base/content.js';
import { deflated } from '../../base/deflate.js';
import { u16, u32, u64, u8 } from './fields.js';
import { bytesOf, modeOf, type ArchiveMember } from './member.js';

/*
 * PKWARE's format, as Python writes it to a stream. Each member is a local header, its deflated data,
 * and then its checksum and sizes; a central directory ends the file. A number that does not fit its
 * field is written as all ones, and again in a ZIP64 record.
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
const HAS_MODIFICATION_TIME = 1;
const FLAG = { sizesFollow: 1 << 3, utf8: 1 << 11 };
const VERSION = { deflate: 20, zip64: 45 };
const MADE_ON_UNIX = 3;
const DEFLATED = 8;
const LEVEL = 6;
const FILE_TYPE = { regular: 0o100000, link: 0o120000 };
const MOST_MEMBERS = 0xffff;
/** Python turns to ZIP64 above this, and for a file that deflating could bring there. */
const LARGEST_PLAIN = 2 ** 31 - 1;
const MOST_GROWTH = 1.05;
const END64_LENGTH = 44;
/** The format's dates start in 1980; its extended time ends in 2038. */
const EARLIEST = Date.UTC(1980, 0) / 1000;
const LATEST = 2 ** 31 - 1;

interface Entry {
  readonly name: Buffer;
  readonly time: number;
  readonly attributes: number;
  readonly offset: number;
  /** Whether the sizes that follow its data take 64 bits. */
  readonly wide: boolean;
}

interface Sums {
  checksum: number;
  packedSize: number;
  size: number;
}

const extraField = (kind: number, content: Buffer): Buffer => Buffer.concat([u16(kind), u16(content.length), content]);
const timeField = (time: number): Buffer =>
  extraField(EXTRA.time, Buffer.concat([u8(HAS_MODIFICATION_TIME), u32(time)]));
const zip64Field = (values: number[]): Buffer =>
  values.length > 0 ? extraField(EXTRA.zip64, Buffer.concat(values.map(u64))) : EMPTY;

/** The fields that local and central headers share, from the version needed to the extra's length. */
function sharedFields({ name, time }: Entry, version: number, sums: Sums, extra: Buffer): Buffer {
  const date = new Date(time * 1000);
  const dosTime = (date.getUTCHours() << 11) | (date.getUTCMinutes() << 5) | (date.getUTCSeconds() >> 1);
  const dosDate = ((date.getUTCFullYear() - 1980) << 9) | ((date.getUTCMonth() + 1) << 5) | date.getUTCDate();
  const isWideText = name.some((byte) => byte >= 0x80) && isUtf8(name);
  return Buffer.concat([
    u16(version),
    u16(FLAG.sizesFollow | (isWideText ? FLAG.utf8 : 0)),
    u16(DEFLATED),
    u16(dosTime),
    u16(dosDate),
    u32(sums.checksum),
    u32(sums.packedSize),
    u32(sums.size),
    u16(name.length),
    u16(extra.length),
  ]);
}

function localHeader(entry: Entry): Buffer {
  const { name, time, wide } = entry;
  const extra = Buffer.concat([timeField(time), zip64Field(wide ? [0, 0] : [])]);
  const unknown = wide ? Infinity : 0;
  const fields = sharedFields(
    entry,
    wide ? VERSION.zip64 : VERSION.deflate,
    { checksum: 0, packedSize: unknown, size: unknown },
    extra,
  );
  return Buffer.concat([u32(SIGNATURE.local), fields, name, extra]);
}

function descriptor({ wide }: Entry, { checksum, packedSize, size }: Sums): Buffer {
  const number = wide ? u64 : u32;
  return Buffer.concat([u32(SIGNATURE.descriptor), u32(checksum), number(packedSize), number(size)]);
}

function centralHeader(entry: Entry, sums: Sums): Buffer {
  const large = Math.max(sums.size, sums.packedSize) > LARGEST_PLAIN;
  const far = entry.offset > LARGEST_PLAIN;
  const overflowing = [...(large ? [sums.size, sums.packedSize] : []), ...(far ? [entry.offset] : [])];
  const extra = Buffer.concat([zip64Field(overflowing), timeField(entry.time)]);
  const version = entry.wide || far ? VERSION.zip64 : VERSION.deflate;
  const commentLength = u16(0);
  const disk = u16(0);
  const internalAttributes = u16(0);
  return Buffer.concat([
    u32(SIGNATURE.central),
    u8(version),
    u8(MADE_ON_UNIX),
    sharedFields(entry, version, large ? { ...sums, size: Infinity, packedSize: Infinity } : sums, extra),
    commentLength,
    disk,
    internalAttributes,
    u32(entry.attributes),
    u32(far ? Infinity : entry.offset),
    entry.name,
    extra,
  ]);
}

function ending(count: number, size: number, offset: number): Buffer {
  const commentLength = u16(0);
  const disks = [u16(0), u16(0)];
  const classic = [u32(SIGNATURE.end), ...disks, u16(count), u16(count), u32(size), u32(offset), commentLength];
  if (count <= MOST_MEMBERS && Math.max(size, offset) <= LARGEST_PLAIN) return Buffer.concat(classic);
  const versions = [u16(VERSION.zip64), u16(VERSION.zip64)];
  const wideDisks = [u32(0), u32(0)];
  const record = [
    u32(SIGNATURE.end64),
    u64(END64_LENGTH),
    ...versions,
    ...wideDisks,
    ...[count, count, size, offset].map(u64),
  ];
  const diskOfRecord = u32(0);
  const diskCount = u32(1);
  const locator = [u32(SIGNATURE.locator64), diskOfRecord, u64(offset + size), diskCount];
  return Buffer.concat([...record, ...locator, ...classic]);
}

async function* packed(content: Content, sums: Sums): AsyncGenerator<Uint8Array> {
  async function* summed(): AsyncGenerator<Uint8Array> {
    for await (const chunk of bytesOf(content)) {
      sums.checksum = crc32(chunk, sums.checksum);
      yield chunk;
    }
  }
  for await (const chunk of deflated(summed(), LEVEL)) {
    sums.packedSize += chunk.length;
    yield chunk;
  }
}

export async function* zip(members: Iterable<ArchiveMember>, date: number): AsyncGenerator<Uint8Array> {
  const time = Math.floor(Math.min(LATEST, Math.max(EARLIEST, date)));
  const directory: Buffer[] = [];
  let offset = 0;
  for (const member of members) {
    const content = member.open();
    const mode = (member.flags === 'l' ? FILE_TYPE.link : FILE_TYPE.regular) | modeOf(member);
    const wide = content.size * MOST_GROWTH > LARGEST_PLAIN;
    const entry = { name: toBytes(member.path), time, attributes: mode * 2 ** 16, offset, wide };
    const sums = { checksum: 0, packedSize: 0, size: content.size };
    const before = localHeader(entry);
    yield before;
    yield* packed(content, sums);
    const after = descriptor(entry, sums);
    yield after;
    directory.push(centralHeader(entry, sums));
    offset += before.length + sums.packedSize + after.length;
  }
  yield* directory;
  const size = directory.reduce((sum, header) => sum + header.length, 0);
  yield ending(directory.length, size, offset);
}
