/** Fills one gap of a diff in place. Without this, its link leads to the page with all of that file's gaps filled. */
import { fetchPage, onPlainClick, untilLoaded } from './dom.js';
import { showLoading } from './status.js';

const fetched = new Map<string, () => Promise<Document>>();

async function fill(link: HTMLAnchorElement): Promise<void> {
  const [url] = link.href.split('#');
  const page = fetched.get(url) ?? untilLoaded(() => fetchPage(url));
  fetched.set(url, page);
  const lines = (await page()).getElementById(link.id);
  if (!lines) return location.assign(link.href);
  const copy = document.importNode(lines, true);
  link.replaceWith(copy);
  copy.querySelector('a')?.focus({ preventScroll: true });
  copy.dispatchEvent(new Event('lines-added', { bubbles: true }));
}

function load(link: HTMLAnchorElement): void {
  void showLoading({ link, run: () => fill(link), retry: () => load(link) });
}

onPlainClick('a.gap', load);
