import { printable } from './text.js';

export type LogFields = Record<string, unknown>;

/** Hears of problems. */
export type Log = (level: 'warn' | 'error', message: string, fields?: LogFields) => void;

/** Hears of problems, and of what extensions have to say. */
export type FullLog = (level: 'info' | 'warn' | 'error', message: string, fields?: LogFields) => void;

export const logToStandardError: FullLog = (level, message, fields) => {
  process.stderr.write(`hgweb: ${level}: ${printable(message)}${fields ? ` ${JSON.stringify(fields)}` : ''}\n`);
};
