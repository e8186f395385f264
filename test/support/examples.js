import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, tempFolder, writeFiles } from './hg.js';

const blocks = readFileSync(join(ROOT, 'docs/extensions.md'), 'utf8').matchAll(/^```\w+ (\S+)\n(.*?)^```/gms);

/** A folder with each file of the manual's page on extensions. */
export const EXAMPLES = writeFiles(
  tempFolder(),
  Object.fromEntries(Array.from(blocks, ([, name, source]) => [name, source])),
);

/** The setting that loads one of them. */
export const example = (name) => `extensions.${name}=${join(EXAMPLES, `${name}.mjs`)}`;
