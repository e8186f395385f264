import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The installed package's folder; this module runs from dist/server/base. */
const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

export function packagePath(...parts: string[]): string {
  return join(ROOT, ...parts);
}

export const version = (JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as { version: string }).version;
