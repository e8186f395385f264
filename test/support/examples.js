import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, tempFolder, writeFiles } from './hg.js';

const PAGES = ['README.md', 'docs/extensions.md', 'docs/extension-recipes.md', 'docs/extension-reference.md'];
/** A code block whose language is followed by a file name. */
const NAMED_BLOCK = /^```\w+ (\S+)\n(.*?)^```/gms;

/** A new folder with each example file of some pages. */
export function examplesIn(...pages) {
  const blocks = pages.flatMap((page) => [...readFileSync(join(ROOT, page), 'utf8').matchAll(NAMED_BLOCK)]);
  return writeFiles(tempFolder(), Object.fromEntries(blocks.map(([, name, source]) => [name, source])));
}

/** A folder with each example file of the manual's pages on extensions. */
export const EXAMPLES = examplesIn(...PAGES);

/** The setting that loads an example. */
export const example = (name) => `extensions.${name}=${join(EXAMPLES, `${name}.mjs`)}`;
