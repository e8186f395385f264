import { dirname } from 'node:path';
import { memoUntilReload } from '../base/disk/memos.js';
import { expectWork } from '../base/work/interrupt.js';
import type { Config } from '../config/config.js';
import { askInstallation } from './ask-installation.js';

/** By Mercurial's program and the style. */
const sheets = memoUntilReload<string | undefined>();

function outputOf(program: string, args: string[], cwd?: string): string | undefined {
  const { status, output } = askInstallation(program, args, cwd);
  return status === 0 && output ? output : undefined;
}

/** The CSS of one of Pygments' styles, from the Python of the installed Mercurial. Undefined if that has none such. */
export function pygmentsStyle(config: Config, name: string): string | undefined {
  if (!/^\w[\w-]*$/.test(name)) return undefined;
  const key = `${name} ${config.get('web.hg')}`;
  if (sheets.has(key)) return sheets.get(key);
  expectWork(Infinity);
  const python = outputOf(config.get('web.hg'), ['debuginstall', '-T', '{pythonexe}']);
  // `-m` looks for the module in the current folder first, which may be a repository.
  const sheet = python && outputOf(python, ['-m', 'pygments', '-S', name, '-f', 'html'], dirname(python));
  sheets.set(key, sheet);
  return sheet;
}
