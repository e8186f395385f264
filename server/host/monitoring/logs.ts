import { pino, type Logger } from 'pino';
import { explain } from '../../base/errors.js';
import type { FullLog } from '../../base/log.js';
import { printable } from '../../base/text/text.js';
import type { Config } from '../../config/config.js';
import { accessFormatOf, type AccessFormat } from './access-log.js';
import { LogFile, namesFile } from './log-file.js';
import { loggedUrl } from './record.js';
import type { Observer } from '../routes.js';

/** The server's own log, through pino, and the access log. */
export class Logs {
  private constructor(
    private readonly logger: Logger,
    private readonly errors: LogFile,
    private readonly access: LogFile | undefined,
    private readonly accessFormat: AccessFormat,
  ) {}

  static async open(config: Config): Promise<Logs> {
    const [errorFile, accessFile] = [config.get('web.errorlog'), config.get('web.accesslog')];
    const onTerminal = !namesFile(errorFile) && process.stderr.isTTY;
    const errors = new LogFile(errorFile, 2);
    const access = accessFile ? new LogFile(accessFile, 1) : undefined;
    const stream = onTerminal
      ? (await import('pino-pretty')).build({ destination: 2, sync: true, singleLine: true, ignore: 'pid,hostname' })
      : errors;
    return new Logs(pino({ level: config.get('web.log-level') }, stream), errors, access, accessFormatOf(config));
  }

  readonly log: FullLog = (level, message, fields) => {
    this.logger[level](fields ?? {}, printable(message));
    if (level !== 'info') this.errors.flush();
  };

  readonly observe: Observer = (record, request) => {
    this.access?.write(this.accessFormat(record, request));
    // An access log has no field for a reason, so the server log keeps the refusals and the pushes.
    if (!this.access || record.reason || record.outcome)
      this.logger.info(record, `${request.method} ${loggedUrl(request.originalUrl)}`);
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
