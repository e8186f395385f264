import { closeSync, fstatSync, openSync } from 'node:fs';
import { destination, pino, type Logger } from 'pino';
import { formatDate } from '../base/dates.js';
import { HgwebError, systemCode } from '../base/errors.js';
import type { FullLog } from '../base/log.js';
import { printable } from '../base/text.js';
import type { Config } from '../config/config.js';
import type { Observer } from './routes.js';

type Destination = ReturnType<typeof destination>;

/** Lines are written in batches, and dropped rather than held if nobody reads them. */
const BATCHING = { minLength: 4096, maxLength: 16 << 20 };
const BATCH_MS = 100;

const isFile = (name: string): boolean => name !== '' && name !== '-';

function open(file: string, standard: number): Destination {
  // Only a pipe or a device can keep a writer waiting, and the trip to another thread costs more than the write.
  let sync;
  try {
    const descriptor = isFile(file) ? openSync(file, 'a') : standard;
    sync = fstatSync(descriptor).isFile();
    if (isFile(file)) closeSync(descriptor);
  } catch (error) {
    throw new HgwebError('bad-config', `a log file cannot be opened (${systemCode(error)})`, file);
  }
  // A full disk must not stop the server.
  return destination({ dest: isFile(file) ? file : standard, sync, ...BATCHING }).on('error', () => undefined);
}

/** hgweb's line: `ADDRESS - - [DATE] "REQUEST" STATUS -`, and the wire protocol's headers. */
function accessLine({ request, reply }: Parameters<Observer>[0]): string {
  const { raw, originalUrl } = reply.request;
  const now = new Date();
  const when = formatDate([now.getTime() / 1000, now.getTimezoneOffset() * 60], '%d/%b/%Y %H:%M:%S');
  const wire = Object.keys(raw.headers)
    .filter((name) => name.startsWith('x-hg'))
    .sort()
    .map((name) => ` ${name}:${String(raw.headers[name])}`);
  const line = `${raw.method} ${originalUrl} HTTP/${raw.httpVersion}`.replaceAll('"', '%22');
  return `${printable(`${request?.remoteAddress ?? raw.socket.remoteAddress ?? '-'} - - [${when}] "${line}" ${statusOf(reply)} -${wire.join('')}`)}\n`;
}

/** nginx's code for a client that left before its answer. */
function statusOf(reply: Parameters<Observer>[0]['reply']): number {
  return reply.raw.headersSent ? reply.statusCode : 499;
}

/** The server's own log, through pino, and the access log. */
export class Logs {
  private flushing: NodeJS.Timeout | undefined;

  private constructor(
    private readonly logger: Logger,
    private readonly files: Destination[],
    private readonly errors: Destination,
    private readonly access: Destination | undefined,
  ) {}

  static async open(config: Config): Promise<Logs> {
    const [errorFile, accessFile] = [config.get('web.errorlog'), config.get('web.accesslog')];
    const onTerminal = !isFile(errorFile) && process.stderr.isTTY;
    const errors = open(errorFile, 2);
    const access = accessFile ? open(accessFile, 1) : undefined;
    const stream = onTerminal
      ? (await import('pino-pretty')).build({ destination: 2, sync: true, singleLine: true, ignore: 'pid,hostname' })
      : errors;
    const files = [...(isFile(errorFile) ? [errors] : []), ...(access && isFile(accessFile) ? [access] : [])];
    return new Logs(pino({ level: config.get('web.log-level') }, stream), files, errors, access);
  }

  /** A timer runs only while a line waits, so that an idle server sleeps. */
  private flushSoon(): void {
    this.flushing ??= setTimeout(() => {
      this.flushing = undefined;
      for (const stream of [this.errors, this.access]) stream?.flush();
    }, BATCH_MS).unref();
  }

  readonly log: FullLog = (level, message, fields) => {
    this.logger[level](fields ?? {}, printable(message));
    if (level !== 'info') this.logger.flush();
    this.flushSoon();
  };

  readonly observe: Observer = (exchange) => {
    const { request, reply, milliseconds } = exchange;
    this.flushSoon();
    if (this.access) this.access.write(accessLine(exchange));
    else {
      const fields = {
        status: statusOf(reply),
        ms: Math.round(milliseconds * 10) / 10,
        address: request?.remoteAddress,
        user: request?.user,
      };
      this.logger.info(fields, `${reply.request.method} ${printable(reply.request.originalUrl)}`);
    }
  };

  /** Writes what is waiting, if that can be done. Left alone, pino would try for ever as the process ends. */
  async close(): Promise<void> {
    clearTimeout(this.flushing);
    const closing = [this.errors, this.access].map(async (stream) => {
      if (!stream) return;
      await new Promise((resolve) => {
        stream.once('error', resolve).once('close', resolve);
        stream.end();
      });
      stream.flushSync = () => undefined;
    });
    await Promise.all(closing);
  }

  /** After the files were rotated. */
  reopen(): void {
    for (const file of this.files) file.reopen();
  }
}
