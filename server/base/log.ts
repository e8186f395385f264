import { explain } from './errors.js';
import { stackOf } from './stack.js';
import { printable } from './text/text.js';

export type LogFields = Record<string, unknown>;

/** Hears of problems. */
export type Log = (level: 'warn' | 'error', message: string, fields?: LogFields) => void;

/** Hears of problems, and of what extensions have to say. */
export type FullLog = (level: 'info' | 'warn' | 'error', message: string, fields?: LogFields) => void;

export const logToStandardError: FullLog = (level, message, fields) => {
  process.stderr.write(`hgweb: ${level}: ${printable(message)}${fields ? ` ${JSON.stringify(fields)}` : ''}\n`);
};

/** Logs what is thrown outside any request, such as an extension's stray promise: it must not cut the others. */
export function surviveStrayFailures(log: Log): void {
  const report = (error: unknown): void => log('error', explain(error), { stack: stackOf(error) });
  process.on('unhandledRejection', report);
  process.on('uncaughtException', report);
}
