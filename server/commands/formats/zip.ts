import { isUtf8 } from 'node:buffer';
import { crc32 } from 'node:zlib';
import type { Content } from '../../base/streams/content.js';
import { deflated, deflateWhole } from '../../base/streams/deflate.js';
import { asByteString, toBytes } from '../../base/text/bytes.js';
import { u16, u32, u64, u8 } from './fields.js';
import { memberPacker, type Form, type Packed } from './member-cache.js';
import { bytesOf, modeOf, type Member } from './member.js';
import { ArchiveOutput } from './output.js';

/*
 * PKWARE's format, as Python writes it to a stream. Each member is a local header, its deflated data,
 * and then its checksum and sizes; a central directory ends the file. A number that does not fit its
 * field is written as all ones, and again in a ZIP64 record. Headers are strings with one byte a character.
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
const [NO_COMMENT, FIRST_DISK, NO_INTERNAL_ATTRIBUTES] = [u16(0), u16(0), u16(0)];
const MOST_MEMBERS = 0xffff;
/** Python turns to ZIP64 above this, and for a file that deflating could bring there. */
const LARGEST_PLAIN = 2 ** 31 - 1;
const MOST_GROWTH = 1.05;
const END64_LENGTH = 44;
/** The format's dates start in 1980; its extended time ends in 2038. */
const EARLIEST = Date.UTC(1980, 0) / 1000;
const LATEST = 2 ** 31 - 1;

/** The fields that say when, which all members share. */
interface Times {
  readonly dos: string;
  readonly extra: string;
}

interface ZipEntry {
  readonly name: string;
  readonly flags: number;
  readonly times: Times;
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

const extraField = (kind: number, content: string): string => u16(kind) + u16(content.length) + content;
const zip64Field = (values: number[]): string => extraField(EXTRA.zip64, values.map(u64).join(''));

function timesOf(seconds: number): Times {
  const time = Math.floor(Math.min(LATEST, Math.max(EARLIEST, seconds)));
  const date = new Date(time * 1000);
  const dosTime = (date.getUTCHours() << 11) | (date.getUTCMinutes() << 5) | (date.getUTCSeconds() >> 1);
  const dosDate = ((date.getUTCFullYear() - 1980) << 9) | ((date.getUTCMonth() + 1) << 5) | date.getUTCDate();
  return { dos: u16(dosTime) + u16(dosDate), extra: extraField(EXTRA.time, u8(HAS_MODIFICATION_TIME) + u32(time)) };
}

function entryOf(member: Member, times: Times, offset: number, size: number): ZipEntry {
  const name = asByteString(member.path);
  const isWideText = name !== member.path && isUtf8(toBytes(member.path));
  const mode = (member.flags === 'l' ? FILE_TYPE.link : FILE_TYPE.regular) | modeOf(member);
  const flags = FLAG.sizesFollow | (isWideText ? FLAG.utf8 : 0);
  return { name, flags, times, attributes: mode * 2 ** 16, offset, wide: size * MOST_GROWTH > LARGEST_PLAIN };
}

/** The fields that local and central headers share, from the version needed to the extra's length. */
function sharedFields({ name, flags, times }: ZipEntry, version: number, sums: Sums, extra: string): string {
  const method = u16(version) + u16(flags) + u16(DEFLATED);
  const content = u32(sums.checksum) + u32(sums.packedSize) + u32(sums.size);
  return method + times.dos + content + u16(name.length) + u16(extra.length);
}

function localHeader(entry: ZipEntry): string {
  const { name, times, wide } = entry;
  const extra = times.extra + (wide ? zip64Field([0, 0]) : '');
  const unknown = wide ? Infinity : 0;
  const sums = { checksum: 0, packedSize: unknown, size: unknown };
  return u32(SIGNATURE.local) + sharedFields(entry, wide ? VERSION.zip64 : VERSION.deflate, sums, extra) + name + extra;
}

function descriptor({ wide }: ZipEntry, { checksum, packedSize, size }: Sums): string {
  const number = wide ? u64 : u32;
  return u32(SIGNATURE.descriptor) + u32(checksum) + number(packedSize) + number(size);
}

function centralHeader(entry: ZipEntry, sums: Sums): string {
  const large = Math.max(sums.size, sums.packedSize) > LARGEST_PLAIN;
  const far = entry.offset > LARGEST_PLAIN;
  const overflowing = [...(large ? [sums.size, sums.packedSize] : []), ...(far ? [entry.offset] : [])];
  const extra = (large || far ? zip64Field(overflowing) : '') + entry.times.extra;
  const version = entry.wide || far ? VERSION.zip64 : VERSION.deflate;
  const madeBy = u8(version) + u8(MADE_ON_UNIX);
  const shared = sharedFields(entry, version, large ? { ...sums, size: Infinity, packedSize: Infinity } : sums, extra);
  const place =
    NO_COMMENT + FIRST_DISK + NO_INTERNAL_ATTRIBUTES + u32(entry.attributes) + u32(far ? Infinity : entry.offset);
  return u32(SIGNATURE.central) + madeBy + shared + place + entry.name + extra;
}

function ending(count: number, size: number, offset: number): string {
  const totals = u16(count) + u16(count) + u32(size) + u32(offset);
  const classic = u32(SIGNATURE.end) + FIRST_DISK + FIRST_DISK + totals + NO_COMMENT;
  if (count <= MOST_MEMBERS && Math.max(size, offset) <= LARGEST_PLAIN) return classic;
  const versions = u16(VERSION.zip64) + u16(VERSION.zip64);
  const wideDisks = u32(0) + u32(0);
  const wideTotals = [count, count, size, offset].map(u64).join('');
  const record = u32(SIGNATURE.end64) + u64(END64_LENGTH) + versions + wideDisks + wideTotals;
  const diskOfRecord = u32(0);
  const diskCount = u32(1);
  return record + u32(SIGNATURE.locator64) + diskOfRecord + u64(offset + size) + diskCount + classic;
}

async function* packedPieces(content: Content, sums: Sums): AsyncGenerator<Uint8Array> {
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

const isPacked = (source: Packed | Content): source is Packed => !('read' in source);

/** A member is deflated alone, so its bytes serve each archive that has that version of the file. */
const DEFLATED_FORM: Form = {
  name: 'deflated',
  share: 0.6,
  pack: (content) => ({
    bytes: deflateWhole(content, LEVEL).toString('latin1'),
    size: content.length,
    checksum: crc32(content),
  }),
};

export async function* zip(members: Iterable<Member>, date: number, store: number): AsyncGenerator<Uint8Array> {
  const times = timesOf(date);
  const [output, directory] = [new ArchiveOutput(), new ArchiveOutput()];
  const pack = memberPacker(store, DEFLATED_FORM);
  let count = 0;
  for (const member of members) {
    const source = pack(member) ?? member.open();
    const entry = entryOf(member, times, output.length, source.size);
    const sums = { checksum: 0, packedSize: 0, size: source.size };
    output.write(localHeader(entry));
    if (isPacked(source)) {
      output.write(source.bytes);
      sums.checksum = source.checksum as number;
      sums.packedSize = source.bytes.length;
    } else {
      for await (const chunk of packedPieces(source, sums)) {
        output.write(chunk);
        yield* output.take();
      }
    }
    output.write(descriptor(entry, sums));
    directory.write(centralHeader(entry, sums));
    count++;
    if (output.hasChunks) yield* output.take();
  }
  directory.write(ending(count, directory.length, output.length));
  yield* [...output.end(), ...directory.end()];
}
