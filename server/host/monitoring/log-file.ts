import { accessSync, closeSync, constants, fstatSync, openSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { destination } from 'pino';
import { HgwebError, systemCode } from '../../base/errors.js';
import { IS_WINDOWS } from '../../base/system/environment.js';

const BATCH_LENGTH = 4096;
const BATCH_MS = 100;
/** If nothing reads the log, lines are dropped once this many bytes are buffered. */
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
    // On Windows, fstat() may fail on a write-only handle.
    const isPlain = IS_WINDOWS || fstatSync(descriptor).isFile();
    if (namesFile(name)) closeSync(descriptor);
    return isPlain;
  } catch (error) {
    throw cannotOpen(name, systemCode(error));
  }
}

/**
 * A log's destination, written in batches. We batch the lines ourselves, because pino's buffer ignores a flush while a
 * write is under way, and would hold a last line until more came.
 */
export class LogFile {
  private readonly stream: ReturnType<typeof destination>;
  private batch = '';
  /** Runs only while a line is waiting, so that an idle server sleeps. */
  private timer: NodeJS.Timeout | undefined;
  private ended = false;
  private readonly isPlain: boolean;

  /** `standard` is the descriptor to use if `name` names no file. */
  constructor(
    private readonly name: string,
    standard: number,
  ) {
    // Only a pipe or a device can block a write. For a plain file, a thread-pool trip costs more than the write.
    this.isPlain = isPlainFile(name, standard);
    this.stream = destination({ dest: namesFile(name) ? name : standard, sync: this.isPlain, maxLength: MOST_HELD });
    // A full disk must not stop the server, and may be transient. A closed pipe is permanent.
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

  /** Call this after the file was rotated. If it throws, lines still go to the old file. */
  reopen(): void {
    this.flush();
    if (!namesFile(this.name) || this.ended) return;
    // pino's stream stops writing for good if it cannot open its file.
    if (this.isPlain) closeSync(openSync(this.name, 'a'));
    this.stream.reopen();
  }

  /** Writes the buffered lines if it can. Otherwise pino would retry for ever as the process exits. */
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
