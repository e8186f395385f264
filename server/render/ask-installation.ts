import { isTransient } from '../base/errors.js';
import { runProgram } from '../base/system/programs.js';

const ASK_MS = 30_000;

/** Runs Mercurial, or its Python, with no configuration. It throws a fault that will pass, so that none is kept as the answer. */
export function askInstallation(program: string, args: string[], cwd?: string): ReturnType<typeof runProgram> {
  const env = { ...process.env, HGRCPATH: '', HGPLAIN: '1', HGRCSKIPREPO: '1' };
  const result = runProgram(program, args, { env, cwd, timeout: ASK_MS });
  if (isTransient(result.error)) throw result.error as Error;
  return result;
}
