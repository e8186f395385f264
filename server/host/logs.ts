import { pino, type Logger } from 'pino';
import { explain } from '../base/errors.js';
import type { FullLog } from '../base/log.js';
import { formatDate } from '../base/text/dates.js';
import { printable } from '../base/text/text.js';
import type { Config } from '../config/config.js';
import { LogFile, namesFile } from './log-file.js';
import type { Observer } from './routes.js';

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
  private constructor(
    private readonly logger: Logger,
    private readonly errors: LogFile,
    private readonly access: LogFile | undefined,
  ) {}

  static async open(config: Config): Promise<Logs> {
    const [errorFile, accessFile] = [config.get('web.errorlog'), config.get('web.accesslog')];
    const onTerminal = !namesFile(errorFile) && process.stderr.isTTY;
    const errors = new LogFile(errorFile, 2);
    const access = accessFile ? new LogFile(accessFile, 1) : undefined;
    const stream = onTerminal
      ? (await import('pino-pretty')).build({ destination: 2, sync: true, singleLine: true, ignore: 'pid,hostname' })
      : errors;
    return new Logs(pino({ level: config.get('web.log-level') }, stream), errors, access);
  }

  readonly log: FullLog = (level, message, fields) => {
    this.logger[level](fields ?? {}, printable(message));
    if (level !== 'info') this.errors.flush();
  };

  readonly observe: Observer = (exchange) => {
    const { request, reply, milliseconds } = exchange;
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

  async close(): Promise<void> {
    await Promise.all([this.errors.close(), this.access?.close()]);
  }

  /** Call this after the files were rotated. */
  reopen(): void {
    for (const file of [this.errors, this.access]) {
      try {
        file?.reopen();
      } catch (error) {
        this.log('error', `a log cannot be reopened, so its old file stays in use: ${explain(error)}`);
      }
    }
  }
}
