import { createHash, timingSafeEqual } from 'node:crypto';
import { createRequire } from 'node:module';
import { parentPort } from 'node:worker_threads';
import { bcryptVerify } from 'hash-wasm';
import { asBuffer } from '../../base/text/bytes.js';
import { formatOf, type HashFormat } from './hash-formats.js';
import { md5Crypt, sha2Crypt } from './unix-crypt.js';

/* Hashing is slow by design, so it has a thread of its own: guessing passwords delays only other logins. */

const desCrypt = createRequire(import.meta.url)('unix-crypt-td-js') as (password: number[], salt: string) => string;
/** SHA-2 crypt's time is quadratic in the password's length. `htpasswd` accepts no longer password than this. */
const LONGEST_PASSWORD = 256;
/** bcrypt ignores the rest of a password. */
const BCRYPT_BYTES = 72;

const same = (a: string, b: string): boolean =>
  a.length === b.length && timingSafeEqual(Buffer.from(a), Buffer.from(b));

/** As in Apache and nginx, a password is the bytes that the client sent, in whatever encoding. */
const CHECKS: Record<HashFormat, (password: Buffer, hash: string) => boolean | Promise<boolean>> = {
  // The library rejects an empty password. bcrypt repeats a password and its NUL, so a lone NUL yields the same key.
  bcrypt: (password, hash) =>
    bcryptVerify({ password: password.length > 0 ? password.subarray(0, BCRYPT_BYTES) : '\0', hash }),
  'SHA-2 crypt'(password, hash) {
    const [, kind, rounds, salt, digits] = /^\$(.)\$(?:rounds=(\d+)\$)?(.*)\$(.*)$/.exec(hash) ?? [];
    const algorithm = kind === '5' ? 'sha256' : 'sha512';
    if (password.length > LONGEST_PASSWORD) return false;
    return same(sha2Crypt(algorithm, password, Buffer.from(salt), rounds ? Number(rounds) : undefined), digits);
  },
  MD5(password, hash) {
    const [, magic, salt, digits] = /^(\$\w+\$(?=.*\$)|)([^$]*)\$(.*)/.exec(hash) ?? [];
    return password.length <= LONGEST_PASSWORD && same(md5Crypt(password, Buffer.from(salt), magic), digits);
  },
  'SHA-1': (password, hash) => same(`{SHA}${createHash('sha1').update(password).digest('base64')}`, hash),
  DES: (password, hash) => same(desCrypt([...password], hash.slice(0, 2)), hash),
};

async function matches(password: Buffer, hash: string): Promise<boolean> {
  const format = formatOf(hash);
  try {
    // No tool can store a password with a NUL, and some formats would ignore what follows one.
    return format !== undefined && !password.includes(0) && (await CHECKS[format](password, hash));
  } catch {
    return false; // The library rejects the hash's salt.
  }
}

parentPort?.on('message', ([password, hash]: [Uint8Array, string]) => {
  void matches(asBuffer(password), hash).then((verdict) => parentPort?.postMessage(verdict));
});
