import { createHash } from 'node:crypto';
import { EMPTY } from '../../base/text/bytes.js';

/*
 * Poul-Henning Kamp's MD5 crypt, and Ulrich Drepper's SHA-2 crypt, which grew out of it. Each returns the digits after
 * the last "$" of a hash. Apache's, the C library's and AIX's forms of MD5 differ only in `magic`.
 */
const DIGITS = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
const MD5_ROUNDS = 1000;
const SHA2_ROUNDS = { usual: 5000, least: 1000, most: 999_999_999 };
/** SHA-2 crypt repeats its salt this many times, plus the value of the first byte of its first digest. */
const SALT_REPEATS = 16;

/** Three bytes that lie a third of a digest apart, rotated by `turn` places more in each group. */
function rotatingGroups(count: number, turn: number): number[][] {
  return Array.from({ length: count }, (_, i) => [0, 1, 2].map((place) => i + count * ((place + i * turn) % 3)));
}

/** The order in which a digest's bytes are written, a group at a time. */
const GROUPS = {
  md5: [[0, 6, 12], [1, 7, 13], [2, 8, 14], [3, 9, 15], [4, 10, 5], [11]],
  sha256: [...rotatingGroups(10, 2), [31, 30]],
  sha512: [...rotatingGroups(21, 1), [63]],
};
type Algorithm = keyof typeof GROUPS;

const digestOf = (algorithm: Algorithm, parts: Buffer[]): Buffer =>
  createHash(algorithm).update(Buffer.concat(parts)).digest();

function encodeGroup(bytes: number[]): string {
  const value = bytes.reduce((all, byte) => (all << 8) | byte);
  return Array.from({ length: bytes.length + 1 }, (_, i) => DIGITS[(value >> (6 * i)) & 63]).join('');
}

/** For each bit of a length, lowest first, one of two parts. */
function byBits(length: number, ifSet: Buffer, ifClear: Buffer): Buffer[] {
  const parts: Buffer[] = [];
  for (let bits = length; bits > 0; bits >>= 1) parts.push(bits & 1 ? ifSet : ifClear);
  return parts;
}

/** The rounds with which both schemes end. */
function stretch(algorithm: Algorithm, rounds: number, start: Buffer, password: Buffer, salt: Buffer): string {
  let digest = start;
  for (let round = 0; round < rounds; round++) {
    const [first, last] = round % 2 ? [password, digest] : [digest, password];
    digest = digestOf(algorithm, [first, round % 3 ? salt : EMPTY, round % 7 ? password : EMPTY, last]);
  }
  return GROUPS[algorithm].map((group) => encodeGroup(group.map((at) => digest[at]))).join('');
}

export function md5Crypt(password: Buffer, salt: Buffer, magic: string): string {
  const { length } = password;
  const filling = Buffer.alloc(length, digestOf('md5', [password, salt, password]));
  const bits = byBits(length, Buffer.of(0), password.subarray(0, 1));
  const start = digestOf('md5', [password, Buffer.from(magic), salt, filling, ...bits]);
  return stretch('md5', MD5_ROUNDS, start, password, salt);
}

export function sha2Crypt(
  algorithm: 'sha256' | 'sha512',
  password: Buffer,
  salt: Buffer,
  rounds = SHA2_ROUNDS.usual,
): string {
  const { length } = password;
  const alternate = digestOf(algorithm, [password, salt, password]);
  const start = digestOf(algorithm, [
    password,
    salt,
    Buffer.alloc(length, alternate),
    ...byBits(length, alternate, password),
  ]);
  const scrambled = (bytes: Buffer, times: number): Buffer =>
    Buffer.alloc(bytes.length, digestOf(algorithm, Array<Buffer>(times).fill(bytes)));
  const clamped = Math.min(Math.max(rounds, SHA2_ROUNDS.least), SHA2_ROUNDS.most);
  return stretch(algorithm, clamped, start, scrambled(password, length), scrambled(salt, SALT_REPEATS + start[0]));
}
