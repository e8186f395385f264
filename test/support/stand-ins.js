import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder, writeFiles } from './hg.js';

/** Writes an extension outside the checkout, and gives the setting that loads it. */
export function extension(name, source, ending = 'mjs') {
  const file = `${name}.${ending}`;
  return `extensions.${name}=${join(writeFiles(tempFolder(), { [file]: source }), file)}`;
}

/** The same for a module whose `extsetup` has this body, with the registrar as `r`. */
export const setUpBy = (body, name = 'test') => extension(name, `export function extsetup(r) { ${body} }`);

/**
 * The setting for a costly command `hold`, which occupies its worker until `release` is called. `started()` lists the
 * `name` parameters of the requests that have reached it.
 */
export function holdingCommand() {
  const folder = tempFolder();
  const [notes, go] = [join(folder, 'notes'), join(folder, 'go')];
  writeFiles(folder, { notes: '' });
  const setting = extension(
    'hold',
    `import { appendFileSync, existsSync } from 'node:fs';
    export const extsetup = (r) => r.webcommand('hold', (web) => {
      appendFileSync('${notes}', web.params.get('name') + '\\n');
      while (!existsSync('${go}') && existsSync('${folder}')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
      return { status: 200, headers: {}, body: 'released' };
    }, { costly: true });`,
  );
  const started = () => readFileSync(notes, 'utf8').split('\n').slice(0, -1);
  return { setting, started, release: () => writeFiles(folder, { go: '' }) };
}

/** An `hg` that is left running, for a test to kill. */
export function hgInBackground(t, cwd, ...args) {
  const child = spawn('hg', args, { cwd, stdio: 'ignore' });
  t.teardown(() => child.kill('SIGKILL'));
  return child;
}
