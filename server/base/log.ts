import { explain } from './errors.js';
import { stackOf } from './stack.js';
import { printable } from './text/text.js';

export type LogFields = Record<string, unknown>;

/** Receives warnings and errors. */
export type Log = (level: 'warn' | 'error', message: string, fields?: LogFields) => void;

/** Receives warnings, errors, and extensions' messages at the level `info`. */
export type FullLog = (level: 'info' | 'warn' | 'error', message: string, fields?: LogFields) => void;

export const logToStandardError: FullLog = (level, message, fields) => {
  process.stderr.write(`hgweb: ${level}: ${printable(message)}${fields ? ` ${JSON.stringify(fields)}` : ''}\n`);
};

/** Logs errors thrown outside any request, such as an extension's unhandled rejection, so that other requests go on. */
export function surviveStrayFailures(log: Log): void {
  const report = (error: unknown): void => log('error', explain(error), { stack: stackOf(error) });
  process.on('unhandledRejection', report);
  process.on('uncaughtException', report);
}
