import { accessSync, closeSync, constants, fstatSync, openSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { destination } from 'pino';
import { HgwebError, systemCode } from '../base/errors.js';
import { IS_WINDOWS } from '../base/system/environment.js';

const BATCH_LENGTH = 4096;
const BATCH_MS = 100;
/** Beyond this, lines that nobody reads are dropped. */
const MOST_HELD = 16 << 20;

export const namesFile = (name: string): boolean => name !== '' && name !== '-';

const cannotOpen = (name: string, code: string | undefined): HgwebError =>
  new HgwebError('bad-config', `a log file cannot be opened (${code})`, name);

/** Creates nothing, as the server may later run as another user. */
export function assertLogWritable(name: string): void {
  if (!namesFile(name)) return;
  let isFolder;
  try {
    isFolder = statSync(name, { throwIfNoEntry: false })?.isDirectory();
    // With the dot, a file in place of the folder fails too.
    accessSync(isFolder === undefined ? `${dirname(name)}/.` : name, constants.W_OK);
  } catch (error) {
    throw cannotOpen(name, systemCode(error));
  }
  if (isFolder) throw cannotOpen(name, 'EISDIR');
}

function isPlainFile(name: string, standard: number): boolean {
  try {
    const descriptor = namesFile(name) ? openSync(name, 'a') : standard;
    // On Windows, a handle that was given only for writing may not say what it is.
    const isPlain = IS_WINDOWS || fstatSync(descriptor).isFile();
    if (namesFile(name)) closeSync(descriptor);
    return isPlain;
  } catch (error) {
    throw cannotOpen(name, systemCode(error));
  }
}

/**
 * Where a log goes, in batches. The batches are ours, because pino's own ignore a flush while a write is under way,
 * and would hold a last line until more came.
 */
export class LogFile {
  private readonly stream: ReturnType<typeof destination>;
  private batch = '';
  /** It runs only while a line waits, so that an idle server sleeps. */
  private timer: NodeJS.Timeout | undefined;
  private ended = false;
  private readonly isPlain: boolean;

  /** `standard` is the descriptor to use if `name` names no file. */
  constructor(
    private readonly name: string,
    standard: number,
  ) {
    // Only a pipe or a device can keep a writer waiting, and the trip to another thread costs more than the write.
    this.isPlain = isPlainFile(name, standard);
    this.stream = destination({ dest: namesFile(name) ? name : standard, sync: this.isPlain, maxLength: MOST_HELD });
    // A full disk must not stop the server, and may pass. A reader that has gone does not return.
    this.stream.on('error', (error) => (this.ended ||= systemCode(error) === 'EPIPE'));
    process.prependListener('exit', () => this.flush());
  }

  write(line: string): void {
    this.batch += line;
    if (this.batch.length >= BATCH_LENGTH) this.flush();
    else this.timer ??= setTimeout(() => this.flush(), BATCH_MS).unref();
  }

  flush(): void {
    const { batch } = this;
    clearTimeout(this.timer);
    [this.batch, this.timer] = ['', undefined];
    if (batch && !this.ended) this.stream.write(batch);
  }

  /** After the file was rotated. If this throws, lines still go to the old file. */
  reopen(): void {
    this.flush();
    if (!namesFile(this.name) || this.ended) return;
    // pino's stream stops writing for good if it cannot open its file.
    if (this.isPlain) closeSync(openSync(this.name, 'a'));
    this.stream.reopen();
  }

  /** Writes what is waiting, if that can be done. Left alone, pino would try for ever as the process ends. */
  async close(): Promise<void> {
    const { stream } = this;
    this.flush();
    if (this.ended) return;
    this.ended = true;
    await new Promise((resolve) => {
      stream.once('error', resolve).once('close', resolve);
      stream.end();
    });
    stream.flushSync = () => undefined;
  }
}
