import { createHmac, randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { readIfPresent } from '../../base/disk/files.js';
import { FileSnapshot } from '../../base/disk/snapshot.js';
import { HgwebError } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { networkOf } from '../../base/system/network.js';
import type { Charset } from '../../base/text/charset.js';
import { decodeSavedText } from '../../config/decode.js';
import { configError } from '../../config/syntax.js';
import { formatOf, isWeak } from './hash-formats.js';
import { PasswordChecker } from './password-checker.js';

const COLON = 0x3a;
const REMEMBERED = 10_000;

export class WrongPassword extends HgwebError {
  /** `login` is set only for a user in the file. Any other name may be a password that was typed in the wrong field. */
  constructor(readonly login: string | undefined) {
    super('unauthorized', 'wrong user name or password');
    this.because('wrong-password');
  }
}

/** HTTP Basic logins against a file of "user:hash" lines, which is read again when it changes. */
export class Htpasswd {
  private snapshot = new FileSnapshot();
  private hashes = new Map<string, string>();
  /** Keyed by an HMAC of the credentials, so that no password stays in memory. */
  private readonly verdicts = new LRUCache<string, Promise<boolean>>({ max: REMEMBERED });
  /** For an address and a user, the key of the credentials that were right there last. */
  private readonly accepted = new LRUCache<string, string>({ max: REMEMBERED });
  private readonly secret = randomBytes(32);

  constructor(
    private readonly file: string,
    private readonly charset: Charset,
    private readonly checker: PasswordChecker,
    private readonly log: Log,
  ) {
    this.read();
  }

  private read(): void {
    const snapshot = FileSnapshot.of([this.file]);
    const bytes = readIfPresent(this.file);
    if (!bytes) throw configError('web.htpasswd', `${this.file} does not exist`);
    const { text } = decodeSavedText(bytes, this.charset.name);
    const hashes = new Map<string, string>();
    const weak: string[] = [];
    for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
      const [user, hash = ''] = line.split(':').map((field) => field.trim());
      // As for Apache and nginx, a user's first line is the one that counts.
      if (!user || user.startsWith('#') || hashes.has(user)) continue;
      const format = formatOf(hash);
      hashes.set(user, format ? hash : '');
      if (format && isWeak(format)) weak.push(`${user} (${format})`);
      if (format) continue;
      const [name] = user.split(/[\s,;]/, 1);
      this.log(
        'warn',
        `${this.file}:${index + 1}: ${name} cannot log in, as this is not "user:hash" in a known format; set it with "htpasswd -B"`,
      );
    }
    if (weak.length > 0)
      this.log(
        'warn',
        `${this.file}: these have weak hashes; set them anew with bcrypt, "htpasswd -B": ${weak.join(', ')}`,
      );
    this.snapshot = snapshot;
    this.hashes = new Map([...hashes].filter(([, hash]) => hash));
    if (hashes.size === 0)
      this.log('warn', `${this.file} has no user, so nobody can log in; add one with "htpasswd -B"`);
  }

  /** The user that an Authorization header authenticates. Undefined unless it is Basic; throws for a wrong password. */
  async identify(authorization: string, address: string): Promise<string | undefined> {
    const encoded = /^basic +(\S+)$/i.exec(authorization)?.[1];
    if (!encoded) return undefined;
    if (!this.snapshot.isCurrent()) this.read();
    const bytes = Buffer.from(encoded, 'base64');
    const colon = bytes.includes(COLON) ? bytes.indexOf(COLON) : bytes.length;
    const user = this.charset.content(bytes.subarray(0, colon));
    const password = bytes.subarray(colon + 1);
    // An unknown user takes as long as a known one.
    const [anyHash] = this.hashes.values();
    const hash = this.hashes.get(user) ?? anyHash;
    const key = createHmac('sha256', this.secret)
      .update(JSON.stringify([encoded, hash]))
      .digest('base64');
    const { checker } = this;
    const [network, client] = [networkOf(address), `${address} ${this.hashes.has(user) ? user : ''}`];
    // A user who is logged in is not slowed by a neighbour's guesses. A guess at this very user from this very address
    // ends that privilege, or the guesser could tell the right password by its speed.
    if (this.accepted.get(client) !== key) {
      this.accepted.delete(client);
      await checker.throttle.turn(network, client);
    }
    const verdict =
      this.verdicts.get(key) ?? (hash ? checker.matches(password, hash, network) : Promise.resolve(false));
    this.verdicts.set(key, verdict);
    verdict.catch(() => this.verdicts.delete(key));
    if ((await verdict) && this.hashes.get(user) === hash) {
      this.accepted.set(client, key);
      return user;
    }
    checker.throttle.noteFailure(network);
    throw new WrongPassword(this.hashes.has(user) ? user : undefined);
  }
}
