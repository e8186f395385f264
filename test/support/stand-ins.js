import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { tempFolder, writeFiles } from './hg.js';

/** Writes an extension outside the checkout, and gives the setting that loads it. */
export function extension(name, source, ending = 'mjs') {
  const file = `${name}.${ending}`;
  return `extensions.${name}=${join(writeFiles(tempFolder(), { [file]: source }), file)}`;
}

/** The same for a module whose `extsetup` has this body, with the registrar as `r`. */
export const setUpBy = (body, name = 'test') => extension(name, `export function extsetup(r) { ${body} }`);

/** An `hg` that is left running, for a test to kill. */
export function hgInBackground(t, cwd, ...args) {
  const child = spawn('hg', args, { cwd, stdio: 'ignore' });
  t.teardown(() => child.kill('SIGKILL'));
  return child;
}
