import { isUtf8 } from 'node:buffer';
import { EMPTY, toBytes } from '../../base/bytes.js';
import { CHUNK_SIZE } from '../../base/chunks.js';
import { bytesOf, modeOf, type ArchiveMember } from './member.js';

/*
 * POSIX pax format. Each member is a 512-byte header and its data, padded to 512. What does not fit
 * a header goes into an extended header before it, as records of "length key=value\n".
 */
const BLOCK = 512;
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
const NAME_LENGTH = 100;
/** Eleven octal digits. */
const LARGEST_NUMBER = 8 ** 11 - 1;

const padding = (size: number): Buffer => Buffer.alloc((BLOCK - (size % BLOCK)) % BLOCK);
const fitsNumber = (value: number): boolean => Number.isInteger(value) && value >= 0 && value <= LARGEST_NUMBER;
const fitsName = (name: Buffer): boolean => name.length <= NAME_LENGTH && name.every((byte) => byte < 0x80);

function header(name: Buffer, type: '0' | '2' | 'x', mode: number, size: number, time: number, target = EMPTY): Buffer {
  const block = Buffer.alloc(BLOCK);
  const octal = (at: number, digits: number, value: number): number =>
    block.write((fitsNumber(value) ? value : 0).toString(8).padStart(digits, '0'), at, 'latin1');
  name.copy(block, FIELD.name, 0, NAME_LENGTH);
  target.copy(block, FIELD.target, 0, NAME_LENGTH);
  octal(FIELD.mode, 7, mode);
  octal(FIELD.uid, 7, 0);
  octal(FIELD.gid, 7, 0);
  octal(FIELD.size, 11, size);
  octal(FIELD.time, 11, time);
  block.write(type, FIELD.type, 'latin1');
  block.write('ustar\x0000', FIELD.magic, 'latin1');
  block.fill(' ', FIELD.checksum, FIELD.type);
  octal(
    FIELD.checksum,
    6,
    block.reduce((sum, byte) => sum + byte),
  );
  block[FIELD.checksum + 6] = 0;
  return block;
}

function record(key: string, value: Buffer | string): Buffer {
  const rest = Buffer.concat([Buffer.from(` ${key}=`), Buffer.from(value), Buffer.from('\n')]);
  // The length counts its own digits.
  const length = rest.length + `${rest.length + `${rest.length}`.length}`.length;
  return Buffer.concat([Buffer.from(`${length}`), rest]);
}

function headers(member: ArchiveMember, size: number, time: number, target: Buffer): Buffer[] {
  const name = toBytes(member.path);
  const records = Buffer.concat([
    isUtf8(name) && isUtf8(target) ? EMPTY : record('hdrcharset', 'BINARY'),
    fitsName(name) ? EMPTY : record('path', name),
    fitsName(target) ? EMPTY : record('linkpath', target),
    fitsNumber(size) ? EMPTY : record('size', `${size}`),
    fitsNumber(time) ? EMPTY : record('mtime', `${time}`),
  ]);
  const extended =
    records.length > 0
      ? [header(Buffer.from('PaxHeader'), 'x', 0o644, records.length, 0), records, padding(records.length)]
      : [];
  return [...extended, header(name, member.flags === 'l' ? '2' : '0', modeOf(member), size, time, target)];
}

export async function* tar(members: Iterable<ArchiveMember>, time: number): AsyncGenerator<Uint8Array> {
  let held: Uint8Array[] = [];
  let length = 0;
  for (const member of members) {
    const content = member.open();
    const isLink = member.flags === 'l';
    held.push(...headers(member, isLink ? 0 : content.size, time, isLink ? content.read() : EMPTY));
    length += BLOCK;
    for await (const chunk of isLink ? [] : bytesOf(content)) {
      held.push(chunk);
      if ((length += chunk.length) < CHUNK_SIZE) continue;
      yield Buffer.concat(held);
      [held, length] = [[], 0];
    }
    if (!isLink) held.push(padding(content.size));
  }
  yield Buffer.concat([...held, Buffer.alloc(2 * BLOCK)]);
}
