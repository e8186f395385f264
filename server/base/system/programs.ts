import { spawnSync, type SpawnSyncOptions } from 'node:child_process';
import { statSync } from 'node:fs';
import { basename, delimiter, isAbsolute, join, resolve } from 'node:path';
import { HgwebError } from '../errors.js';
import { printable } from '../text/text.js';
import { IS_WINDOWS, variable } from './environment.js';

const ENDINGS = ['.com', '.exe', '.bat', '.cmd'];
const BATCH_FILE = /\.(bat|cmd)$/i;
/** Only these are special to cmd.exe within quotes. A batch file parses its arguments twice, so no escape works. */
const SPECIAL_TO_CMD = /["%!\r\n]/;

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Finds a program on the PATH. Windows itself would find no batch file, and would search the current folder first. */
export function findProgram(program: string): string | undefined {
  const hasEnding = !IS_WINDOWS || ENDINGS.some((ending) => program.toLowerCase().endsWith(ending));
  const names = hasEnding ? [program] : ENDINGS.map((ending) => program + ending);
  const onPath = (variable('PATH') ?? '').split(delimiter).map((folder) => folder.replace(/^"(.*)"$/, '$1'));
  const folders = basename(program) === program ? onPath.filter((folder) => isAbsolute(folder)) : ['.'];
  return folders.flatMap((folder) => names.map((name) => resolve(folder, name))).find(isFile);
}

/** One of Windows' own programs. */
export const systemProgram = (name: string): string => join(variable('SystemRoot') ?? 'C:\\Windows', 'System32', name);

interface CommandLine {
  readonly file: string;
  readonly args: readonly string[];
  readonly options: { readonly windowsHide: true; readonly windowsVerbatimArguments: boolean };
}

/** The arguments for `spawn`. On Windows, this throws ENOENT if the program is missing. */
export function commandLine(program: string, args: readonly string[]): CommandLine {
  const file = IS_WINDOWS ? findProgram(program) : program;
  if (file === undefined) throw Object.assign(new Error(`there is no program ${program}`), { code: 'ENOENT' });
  const isBatch = IS_WINDOWS && BATCH_FILE.test(file);
  const options = { windowsHide: true, windowsVerbatimArguments: isBatch } as const;
  if (!isBatch) return { file, args, options };

  const words = [file, ...args];
  const unsafe = words.find((word) => SPECIAL_TO_CMD.test(word));
  if (unsafe !== undefined) {
    const remedy = `${printable(unsafe)} has a quote, % or !; name an hg.exe in web.hg instead of ${file}`;
    throw new HgwebError('unsupported', 'a batch file cannot be given this argument safely', remedy);
  }
  // A backslash before the closing quote would escape it.
  const line = words.map((word) => `"${word.replace(/\\+$/, '$&$&')}"`).join(' ');
  return { file: systemProgram('cmd.exe'), args: ['/d', '/s', '/c', `"${line}"`], options };
}

/** Runs a program to its end. `error` says why it could not be started. */
export function runProgram(
  program: string,
  given: readonly string[],
  more: SpawnSyncOptions = {},
): { status: number | null; output: string; error?: unknown } {
  try {
    const { file, args, options } = commandLine(program, given);
    const { status, stdout, error } = spawnSync(file, args, { ...options, ...more });
    return { status, output: stdout?.toString() ?? '', error };
  } catch (error) {
    return { status: null, output: '', error };
  }
}
