import { isUtf8 } from 'node:buffer';
import { createHmac, randomBytes } from 'node:crypto';
import { Worker } from 'node:worker_threads';
import { LRUCache } from 'lru-cache';
import { HgwebError } from '../../base/errors.js';
import { readIfPresent, Stamp } from '../../base/files.js';
import type { Log } from '../../base/log.js';
import { cut } from '../../base/text.js';
import { decodeSavedText } from '../../config/decode.js';
import { configError } from '../../config/syntax.js';

const BCRYPT = /^\$2[aby]\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z0-9]{53}$/;
const MAX_WAITING = 32;
const REMEMBERED = 10_000;

let thread: Worker | undefined;
const waiting: { resolve(matches: boolean): void; reject(error: Error): void }[] = [];

function compare(password: string, hash: string): Promise<boolean> {
  if (waiting.length >= MAX_WAITING) throw new HgwebError('busy', 'too many logins are being checked; try again');
  if (!thread) {
    thread = new Worker(new URL('bcrypt-thread.js', import.meta.url), { execArgv: [] });
    thread.on('message', (matches: boolean) => waiting.shift()?.resolve(matches));
    thread.on('error', () => undefined);
    thread.on('exit', () => {
      thread = undefined;
      for (const login of waiting.splice(0))
        login.reject(new HgwebError('busy', 'the login could not be checked; try again'));
    });
    thread.unref();
  }
  thread.postMessage([password, hash]);
  return new Promise((resolve, reject) => waiting.push({ resolve, reject }));
}

/** HTTP Basic logins against a file of "user:bcrypt hash" lines, which is read again when it changes. */
export class Htpasswd {
  private stamp = new Stamp();
  private hashes = new Map<string, string>();
  /** By a keyed hash of the credentials, so that no password stays in memory. */
  private readonly verdicts = new LRUCache<string, Promise<boolean>>({ max: REMEMBERED });
  private readonly secret = randomBytes(32);

  constructor(
    private readonly file: string,
    private readonly log: Log,
  ) {
    this.read();
  }

  private read(): void {
    const stamp = new Stamp([this.file]);
    const bytes = readIfPresent(this.file);
    if (!bytes) throw configError('web.htpasswd', `${this.file} does not exist`);
    [this.stamp, this.hashes] = [stamp, new Map<string, string>()];
    decodeSavedText(bytes)
      .text.split(/\r?\n/)
      .forEach((line, index) => {
        const [user, hash = ''] = line.trim().split(':');
        if (BCRYPT.test(hash)) this.hashes.set(user, hash);
        else if (user && !user.startsWith('#'))
          this.log(
            'warn',
            `${this.file}:${index + 1}: ${user} cannot log in, as the password is not bcrypt; set it with "htpasswd -B"`,
          );
      });
  }

  /** The user that an Authorization header proves; undefined if it is not a Basic one. */
  async identify(authorization: string): Promise<string | undefined> {
    const encoded = /^basic +(\S+)$/i.exec(authorization)?.[1];
    if (!encoded) return undefined;
    if (!this.stamp.isCurrent()) this.read();
    const bytes = Buffer.from(encoded, 'base64');
    const [user, password = ''] = cut(bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1'), ':');
    // An unknown user takes as long as a known one.
    const [anyHash] = this.hashes.values();
    const hash = this.hashes.get(user) ?? anyHash;
    const key = createHmac('sha256', this.secret)
      .update(JSON.stringify([user, password, hash]))
      .digest('base64');
    const verdict = this.verdicts.get(key) ?? (hash ? compare(password, hash) : Promise.resolve(false));
    this.verdicts.set(key, verdict);
    verdict.catch(() => this.verdicts.delete(key));
    if ((await verdict) && this.hashes.get(user) === hash) return user;
    throw new HgwebError('unauthorized', 'wrong user name or password');
  }
}
