/** Fills one gap of a diff in place. Without this, its link leads to the page with all of that file's gaps filled. */
import { fetchPage, onPlainClick } from './dom.js';

const fetched = new Map<string, Promise<Document>>();

async function fill(link: HTMLAnchorElement): Promise<void> {
  const [url] = link.href.split('#');
  if (!fetched.has(url)) fetched.set(url, fetchPage(url));
  const lines = (await fetched.get(url)?.catch(() => undefined))?.getElementById(link.id);
  if (!lines) return location.assign(link.href);
  const copy = document.importNode(lines, true);
  link.replaceWith(copy);
  copy.querySelector('a')?.focus({ preventScroll: true });
  copy.dispatchEvent(new Event('lines-added', { bubbles: true }));
}

onPlainClick('a.gap', (link) => void fill(link));
