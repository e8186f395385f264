import { ensure } from '../../base/collections.js';
import { asByteString, fromBytes, hasEscapedBytes } from '../../base/text/bytes.js';
import { memberPacker, type Form } from './member-cache.js';
import { bytesOf, modeOf, type Member } from './member.js';
import { ArchiveOutput } from './output.js';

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
const MAGIC = 'ustar\x0000';
const NAME_LENGTH = 100;
/** Eleven octal digits. */
const LARGEST_NUMBER = 8 ** 11 - 1;

const padding = (size: number, unit = BLOCK): number => (unit - (size % unit)) % unit;
const fitsNumber = (value: number): boolean => value >= 0 && value <= LARGEST_NUMBER;
const asAscii = (name: string): string => name.replace(/\P{ASCII}/gu, '?').slice(0, NAME_LENGTH);
const octal = (value: number, digits: number): string =>
  (fitsNumber(value) ? value : 0).toString(8).padStart(digits, '0');

/** Python rounds a half to the even side. */
function rounded(time: number): number {
  return Math.abs(time % 1) === 0.5 ? 2 * Math.round(time / 2) : Math.round(time);
}

/** Writes an ASCII text into a field, and gives the sum of its bytes. */
function put(block: Buffer, at: number, text: string): number {
  let sum = 0;
  for (let i = 0; i < text.length; i++) sum += block[at + i] = text.charCodeAt(i);
  return sum;
}

/** The fields that many headers share, written once. */
class HeaderForm {
  private readonly block = Buffer.alloc(BLOCK);
  private checksum = 0;

  constructor(type: string, mode: number, time: number, name = '') {
    const blank = ' '.repeat(FIELD.type - FIELD.checksum);
    const [uid, gid] = [octal(0, 7), octal(0, 7)];
    const fields = { name, mode: octal(mode, 7), uid, gid, time: octal(rounded(time), 11), checksum: blank, type };
    for (const [field, text] of Object.entries({ ...fields, magic: MAGIC }))
      this.checksum += put(this.block, FIELD[field as keyof typeof FIELD], text);
  }

  write(output: ArchiveOutput, size: number, name = '', target = ''): void {
    const at = output.reserve(BLOCK);
    const { chunk } = output;
    chunk.set(this.block, at);
    const names = put(chunk, at + FIELD.name, name) + put(chunk, at + FIELD.target, target);
    const checksum = this.checksum + names + put(chunk, at + FIELD.size, octal(size, 11));
    put(chunk, at + FIELD.checksum, `${octal(checksum, 6)}\0`);
  }
}

/** With one byte a character. */
function record(key: string, value: string): string {
  const rest = asByteString(` ${key}=${value}\n`);
  // The length counts its own digits.
  return `${rest.length + `${rest.length + `${rest.length}`.length}`.length}${rest}`;
}

/** Gives the function that writes the headers of a member. A symbolic link has a `link`, and no size. */
function headerWriter(output: ArchiveOutput, time: number): (member: Member, size: number, link?: string) => void {
  const extended = new HeaderForm(TYPE.extended, 0, 0, '././@PaxHeader');
  const forms = new Map<string, HeaderForm>();
  const timeRecord = record('mtime', Number.isInteger(time) ? time.toFixed(1) : `${time}`);
  return (member, size, link = '') => {
    const { path, flags } = member;
    const [name, target] = [asAscii(path), link && asAscii(link)];
    let records = hasEscapedBytes(path + link) ? record('hdrcharset', 'BINARY') : '';
    if (name !== path) records += record('path', path);
    if (target !== link) records += record('linkpath', link);
    if (!fitsNumber(size)) records += record('size', `${size}`);
    records += timeRecord;
    extended.write(output, records.length);
    output.write(records);
    output.reserve(padding(records.length));
    const form = ensure(
      forms,
      flags,
      () => new HeaderForm(flags === 'l' ? TYPE.link : TYPE.file, modeOf(member), time),
    );
    form.write(output, size, name, target);
  };
}

/** To build a file from its deltas costs about half of what it does to compress it. */
const PLAIN_FORM: Form = {
  name: 'plain',
  share: 0.3,
  pack: (content) => ({ bytes: content.toString('latin1'), size: content.length }),
};

export async function* tar(members: Iterable<Member>, time: number, store: number): AsyncGenerator<Uint8Array> {
  const output = new ArchiveOutput();
  const writeHeaders = headerWriter(output, time);
  const pack = memberPacker(store, PLAIN_FORM);
  for (const member of members) {
    const packed = member.flags === 'l' ? undefined : pack(member);
    if (member.flags === 'l') writeHeaders(member, 0, fromBytes(member.open().read()));
    else if (packed) {
      writeHeaders(member, packed.size);
      output.write(packed.bytes);
    } else {
      const content = member.open();
      writeHeaders(member, content.size);
      for await (const chunk of bytesOf(content)) {
        output.write(chunk);
        yield* output.take();
      }
    }
    output.reserve(padding(output.length));
    if (output.hasChunks) yield* output.take();
  }
  output.reserve(2 * BLOCK + padding(output.length + 2 * BLOCK, RECORD));
  yield* output.end();
}
