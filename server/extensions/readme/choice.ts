import { posix } from 'node:path';
import type { Path, Tree, TreeFile, Web } from '../../index.js';
import { isReadme, kindOf, type Kind } from './kinds.js';
import { realFile } from './symlinks.js';
import { ifReadable, isTooLarge, textOf } from './text.js';

export interface Choice {
  /** As the folder lists it. */
  readonly name: Path;
  /** Where it really is. */
  readonly path: Path;
  readonly kind: Kind;
  /** Undefined if it is too large. */
  readonly text?: string;
}

const TEXT = /^readme(\.(txt|text))?$/i;
const OTHER_MARKUP =
  /^readme\.(adoc|asciidoc|asc|org|pod6?|rdoc|textile|creole|wiki|mediawiki|rakudoc|mdx|rmd|qmd|(md|rst)\.txt)$/i;
const ONE_ENDING = /^readme\.[^.]*$/i;
const ENGLISH = /\.en([-_][a-z]+)?(\.|$)/i;
/** These are not even read. */
const NO_TEXT = /\.(png|jpe?g|gif|webp|bmp|ico|svg|pdf|ps|docx?|odt|rtf|gz|bz2|xz|zst|zip|mp4|webm)$/i;
/** A folder could hold thousands, each to be read. */
const MOST_TRIED = 32;

/** The best comes first. */
const PREFERENCES: ((name: Path) => boolean)[] = [
  (name) => ONE_ENDING.test(name) && kindOf(name) !== 'plain',
  (name) => TEXT.test(name),
  (name) => OTHER_MARKUP.test(name),
  (name) => ENGLISH.test(name) && kindOf(name) !== 'plain',
  (name) => ENGLISH.test(name),
  (name) => kindOf(name) !== 'plain',
  (name) => /\.(txt|text)$/i.test(name),
  () => true,
];

function candidatesOf(files: readonly TreeFile[]): TreeFile[] {
  const ranked = files
    .filter(({ path }) => isReadme(path) && !NO_TEXT.test(path))
    .map((file) => ({ file, rank: PREFERENCES.findIndex((prefers) => prefers(posix.basename(file.path))) }));
  ranked.sort((a, b) => a.rank - b.rank);
  return ranked.slice(0, MOST_TRIED).map(({ file }) => file);
}

/** The best README among a folder's files that can be shown, or else the best that is too large. */
export function chooseReadme(files: readonly TreeFile[], tree: () => Tree, web: Web): Choice | undefined {
  let tooLarge: Choice | undefined;
  for (const listed of candidatesOf(files)) {
    const file = listed.flags === 'l' ? ifReadable(() => realFile(listed, tree())) : listed;
    if (!file || NO_TEXT.test(file.path)) continue;
    const { path } = file;
    const kind = kindOf(path) === 'plain' ? kindOf(listed.path) : kindOf(path);
    const choice = { name: posix.basename(listed.path), path, kind };
    const text = textOf(file, web);
    if (text?.trim()) return { ...choice, text };
    if (ifReadable(() => isTooLarge(file, web))) tooLarge ??= choice;
  }
  return tooLarge;
}
