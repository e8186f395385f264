/** "Go to file". */
import { fetchJson, showDialog, untilLoaded } from './dom.js';
import { picker, type Choice } from './picker.js';

/** A byte that is not UTF-8 comes as the lone surrogate U+DC00 + byte. */
function encodePath(path: string): string {
  return path.replace(/[^/]/gu, (letter) =>
    /[\udc80-\udcff]/u.test(letter) ? `%${(letter.charCodeAt(0) - 0xdc00).toString(16)}` : encodeURIComponent(letter),
  );
}

const { files: page = '' } = document.body.dataset;

const load = untilLoaded(async (): Promise<Choice[]> => {
  const folder = page.replace(/\/files(\/[^/]*)$/, '/file$1/');
  const { files, shown = [] } = await fetchJson<{ files: string[]; shown?: [string, string][] }>(`${page}?style=json`);
  const names = new Map(shown);
  return files.map((path) => ({ name: names.get(path) ?? path, href: folder + encodePath(path) }));
});

export function findFile(): void {
  if (page) showDialog('Go to file', picker('Go to file', load));
}
