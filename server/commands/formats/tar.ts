import { EMPTY, fromBytes, hasEscapedBytes, toBytes } from '../../base/bytes.js';
import { bytesOf, modeOf, type ArchiveMember } from './member.js';

/*
 * POSIX pax format, as Python 3.8 and later write it. Each member is a 512-byte header and its data,
 * padded to 512. What does not fit a header goes into an extended header before it, as records of
 * "length key=value\n". Mercurial's times are floats, so every member has one for its time.
 */
const BLOCK = 512;
/** The whole archive is padded to this. */
const RECORD = 20 * BLOCK;
const FIELD = {
  name: 0,
  mode: 100,
  uid: 108,
  gid: 116,
  size: 124,
  time: 136,
  checksum: 148,
  type: 156,
  target: 157,
  magic: 257,
} as const;
const TYPE = { file: '0', link: '2', extended: 'x' } as const;
const NAME_LENGTH = 100;
/** Eleven octal digits. */
const LARGEST_NUMBER = 8 ** 11 - 1;

interface Header {
  readonly name: string;
  readonly type: string;
  readonly mode: number;
  readonly size: number;
  readonly time: number;
  readonly target: string;
}

const padding = (size: number, unit = BLOCK): Buffer => Buffer.alloc((unit - (size % unit)) % unit);
const fitsNumber = (value: number): boolean => value >= 0 && value <= LARGEST_NUMBER;
const asAscii = (name: string): string => name.replace(/\P{ASCII}/gu, '?').slice(0, NAME_LENGTH);

/** Python rounds a half to the even side. */
function rounded(time: number): number {
  return Math.abs(time % 1) === 0.5 ? 2 * Math.round(time / 2) : Math.round(time);
}

function headerBlock({ name, type, mode, size, time, target }: Header): Buffer {
  const block = Buffer.alloc(BLOCK);
  const octal = (at: number, digits: number, value: number): number =>
    block.write((fitsNumber(value) ? value : 0).toString(8).padStart(digits, '0'), at, 'latin1');
  block.write(asAscii(name), FIELD.name, 'latin1');
  block.write(asAscii(target), FIELD.target, 'latin1');
  octal(FIELD.mode, 7, mode);
  octal(FIELD.uid, 7, 0);
  octal(FIELD.gid, 7, 0);
  octal(FIELD.size, 11, size);
  octal(FIELD.time, 11, rounded(time));
  block.write(type, FIELD.type, 'latin1');
  block.write('ustar\x0000', FIELD.magic, 'latin1');
  block.fill(' ', FIELD.checksum, FIELD.type);
  const checksum = block.reduce((sum, byte) => sum + byte);
  octal(FIELD.checksum, 6, checksum);
  block[FIELD.checksum + 6] = 0;
  return block;
}

function record(key: string, value: string): Buffer {
  const rest = toBytes(` ${key}=${value}\n`);
  // The length counts its own digits.
  const length = rest.length + `${rest.length + `${rest.length}`.length}`.length;
  return Buffer.concat([Buffer.from(`${length}`), rest]);
}

function headers(header: Header): Buffer {
  const { name, target, size, time } = header;
  const records = Buffer.concat([
    hasEscapedBytes(name + target) ? record('hdrcharset', 'BINARY') : EMPTY,
    asAscii(name) === name ? EMPTY : record('path', name),
    asAscii(target) === target ? EMPTY : record('linkpath', target),
    fitsNumber(size) ? EMPTY : record('size', `${size}`),
    record('mtime', Number.isInteger(time) ? time.toFixed(1) : `${time}`),
  ]);
  const extended = { name: '././@PaxHeader', type: TYPE.extended, mode: 0, size: records.length, time: 0, target: '' };
  return Buffer.concat([headerBlock(extended), records, padding(records.length), headerBlock(header)]);
}

async function* memberBlocks(member: ArchiveMember, time: number): AsyncGenerator<Uint8Array> {
  const content = member.open();
  const common = { name: member.path, mode: modeOf(member), time };
  if (member.flags === 'l') {
    yield headers({ ...common, type: TYPE.link, size: 0, target: fromBytes(content.read()) });
    return;
  }
  yield headers({ ...common, type: TYPE.file, size: content.size, target: '' });
  yield* bytesOf(content);
  yield padding(content.size);
}

export async function* tar(members: Iterable<ArchiveMember>, time: number): AsyncGenerator<Uint8Array> {
  let length = 0;
  for (const member of members) {
    for await (const chunk of memberBlocks(member, time)) {
      length += chunk.length;
      yield chunk;
    }
  }
  yield Buffer.concat([Buffer.alloc(2 * BLOCK), padding(length + 2 * BLOCK, RECORD)]);
}
