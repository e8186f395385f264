import { createHash } from 'node:crypto';
import { NULL_NODE } from '../../base/text/bytes.js';
import { pako } from '../../base/work/libraries.js';

const BASE85 = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~';
/** Each line starts with a letter for the number of bytes that it holds, from 1 to 52. */
const LENGTHS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';

/** For each byte, against copying it. */
const DEFLATE_WORK = 8;

function encodeLine(bytes: Uint8Array): string {
  const padded = Buffer.concat([bytes], Math.ceil(bytes.length / 4) * 4);
  let line = LENGTHS[bytes.length - 1];
  for (let at = 0; at < padded.length; at += 4) {
    const word = padded.readUInt32BE(at);
    for (let power = 4; power >= 0; power--) line += BASE85[Math.floor(word / 85 ** power) % 85];
  }
  return `${line}\n`;
}

/** Git's name for some content; the null node for a file that does not exist. */
export function blobId(content: Buffer | undefined): string {
  return content ? createHash('sha1').update(`blob ${content.length}\0`).update(content).digest('hex') : NULL_NODE;
}

export function binaryPatch(content: Buffer): string {
  const packed = pako(content.length * DEFLATE_WORK).deflate(content, { legacyHash: true });
  let patch = `GIT binary patch\nliteral ${content.length}\n`;
  for (let at = 0; at < packed.length; at += LENGTHS.length)
    patch += encodeLine(packed.subarray(at, at + LENGTHS.length));
  return `${patch}\n`;
}
