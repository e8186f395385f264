import { createHash } from 'node:crypto';
import { EMPTY } from '../../base/text/bytes.js';

/*
 * Poul-Henning Kamp's scheme. Apache's, the C library's and AIX's forms differ only in `magic`; the
 * packages that have the first two cannot be given the third.
 */
const ROUNDS = 1000;
const DIGITS = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
/** The order in which the digest's bytes are written, a group at a time. */
const GROUPS = [[0, 6, 12], [1, 7, 13], [2, 8, 14], [3, 9, 15], [4, 10, 5], [11]];

const md5 = (parts: Buffer[]): Buffer => createHash('md5').update(Buffer.concat(parts)).digest();

function encodeGroup(bytes: number[]): string {
  const value = bytes.reduce((all, byte) => (all << 8) | byte);
  return Array.from({ length: bytes.length + 1 }, (_, i) => DIGITS[(value >> (6 * i)) & 63]).join('');
}

export function md5Crypt(password: Buffer, magic: string, saltText: string): string {
  const salt = Buffer.from(saltText);
  const parts = [password, Buffer.from(magic), salt, Buffer.alloc(password.length, md5([password, salt, password]))];
  for (let bits = password.length; bits > 0; bits >>= 1) parts.push(bits & 1 ? Buffer.of(0) : password.subarray(0, 1));
  let digest = md5(parts);
  for (let round = 0; round < ROUNDS; round++) {
    const [first, last] = round % 2 ? [password, digest] : [digest, password];
    digest = md5([first, round % 3 ? salt : EMPTY, round % 7 ? password : EMPTY, last]);
  }
  return `${magic}${saltText}$${GROUPS.map((group) => encodeGroup(group.map((at) => digest[at]))).join('')}`;
}
