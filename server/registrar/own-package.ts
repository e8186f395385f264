/**
 * Makes `import 'hgweb-ts'` give the copy of the package that is running. Node looks for a package only in the
 * `node_modules` folders above the importing file, so an extension in /etc would not find a global install.
 */
import { readFileSync } from 'node:fs';
import Module from 'node:module';
import { pathToFileURL } from 'node:url';
import { packagePath } from '../base/package.js';

type Resolve = (specifier: string, context: unknown, next: (specifier: string, context: unknown) => unknown) => unknown;

const NAME = 'hgweb-ts';
const RESOLVED = { url: pathToFileURL(packagePath('dist/server/index.js')).href, shortCircuit: true };
/** An import of anything but Node's own modules. Whatever it is may import this package in its turn. */
const IMPORT = /\b(from|import)\s*\(?\s*['"`](?!node:)/;

let isRegistered = false;

/** Call it before importing an extension's file. It lasts for the rest of this thread's life. */
export function resolveOwnPackageFor(file: string): void {
  // On Node 20 the hook runs in a thread of its own, of about 11 MiB. An extension that imports nothing is spared that.
  if (isRegistered || !IMPORT.test(readFileSync(file, 'utf8'))) return;
  // Node 22.15 added `registerHooks`, and Node 26 warns of each use of `register`.
  const { registerHooks } = Module as { registerHooks?: (hooks: { resolve: Resolve }) => void };
  if (registerHooks) {
    registerHooks({
      resolve: (specifier, context, next) => (specifier === NAME ? RESOLVED : next(specifier, context)),
    });
  } else {
    const hook = `export const resolve = (specifier, context, next) =>
      specifier === '${NAME}' ? ${JSON.stringify(RESOLVED)} : next(specifier, context);`;
    Module.register(`data:text/javascript,${encodeURIComponent(hook)}`);
  }
  isRegistered = true;
}
