import { isUtf8 } from 'node:buffer';
import { createHash, timingSafeEqual } from 'node:crypto';
import { createRequire } from 'node:module';
import { parentPort } from 'node:worker_threads';
import bcrypt from 'bcryptjs';
import { verify as verifySha2 } from 'unixcrypt';
import { asBuffer } from '../../base/text/bytes.js';
import { formatOf, type HashFormat } from './hash-formats.js';
import { md5Crypt } from './md5-crypt.js';

/* Hashing is slow by design, so it has a thread of its own: guessing passwords delays only other logins. */

const desCrypt = createRequire(import.meta.url)('unix-crypt-td-js') as (password: number[], salt: string) => string;
/** SHA-2 crypt takes time by the square of a password's length. `htpasswd` takes none longer than this. */
const LONGEST_PASSWORD = 256;

const same = (a: string, b: string): boolean =>
  a.length === b.length && timingSafeEqual(Buffer.from(a), Buffer.from(b));
const asText = (password: Buffer): string => password.toString(isUtf8(password) ? 'utf8' : 'latin1');

const CHECKS: Record<HashFormat, (password: Buffer, hash: string) => boolean> = {
  bcrypt: (password, hash) => bcrypt.compareSync(asText(password), hash),
  'SHA-2 crypt': (password, hash) => password.length <= LONGEST_PASSWORD && verifySha2(asText(password), hash),
  MD5(password, hash) {
    const [, magic, salt] = /^(\$\w+\$(?=.*\$)|)([^$]*)/.exec(hash) ?? [];
    return password.length <= LONGEST_PASSWORD && same(md5Crypt(password, magic, salt), hash);
  },
  'SHA-1': (password, hash) => same(`{SHA}${createHash('sha1').update(password).digest('base64')}`, hash),
  DES: (password, hash) => same(desCrypt([...password], hash.slice(0, 2)), hash),
};

function matches(password: Buffer, hash: string): boolean {
  const format = formatOf(hash);
  try {
    return format !== undefined && CHECKS[format](password, hash);
  } catch {
    return false; // The library does not take its salt.
  }
}

parentPort?.on('message', ([password, hash]: [Uint8Array, string]) =>
  parentPort?.postMessage(matches(asBuffer(password), hash)),
);
