import { makeRepo } from '../support/hg.js';
import { application } from '../support/servers.js';

/** Each document as its page shows it; undefined if it is shown as source. The first is in the folder `d0`. */
export async function rendered(name, sources, ...config) {
  const files = Object.fromEntries(sources.map((source, i) => [`d${i}/${name}`, source]));
  const get = await application({ repository: makeRepo([{ files }]), config });
  const pages = [];
  for (const path of Object.keys(files)) {
    const { status, text } = await get(`/file/0/${path}`);
    if (status !== 200) throw new Error(`${status} for ${files[path]}`);
    pages.push(/<div class="prose">(.*)<\/div>\s*<\/div>\s*<\/main>/s.exec(text)?.[1]);
  }
  return pages;
}

/** Without the attributes and anchors that every link, heading or block has. */
export const bare = (html) => html.replace(/ (rel|tabindex)="[^"]*"|<a name="[^"]*"><\/a>|<\/?tbody>/g, '');
