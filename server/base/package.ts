import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** A package can resolve its own name, from whichever file of the bundle this module is in. */
const ROOT = dirname(createRequire(import.meta.url).resolve('hgweb-ts/package.json'));

/** A path in the installed package. Use this, not `import.meta.url`, which names a chunk of the bundle. */
export function packagePath(...parts: string[]): string {
  return join(ROOT, ...parts);
}

export const version = (JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as { version: string }).version;
