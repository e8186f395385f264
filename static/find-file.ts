/** "Go to file". */
import { fetchJson, showDialog } from './dom.js';
import { picker, type Choice } from './picker.js';

/** A byte that is not UTF-8 comes as the lone surrogate U+DC00 + byte. */
function encodePath(path: string): string {
  return path.replace(/[^/]/gu, (letter) =>
    /[\udc80-\udcff]/u.test(letter) ? `%${(letter.charCodeAt(0) - 0xdc00).toString(16)}` : encodeURIComponent(letter),
  );
}

let loading: Promise<Choice[]> | undefined;

export function findFile(): void {
  const { files: page } = document.body.dataset;
  if (!page) return;
  const folder = page.replace(/\/files(\/[^/]*)$/, '/file$1/');
  loading ??= fetchJson<{ files: string[] }>(`${page}?style=json`).then(({ files }) =>
    files.map((name) => ({ name, href: folder + encodePath(name) })),
  );
  showDialog('Go to file', picker('Go to file', loading));
}
