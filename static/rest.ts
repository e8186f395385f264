/** Fetches the rest of a cut diff: as the reader nears it, or when the address names a line of it. */
import { all, element, fetchPage, onPlainClick } from './dom.js';

const loads = new WeakMap<Element, Promise<boolean>>();
const nearing = new IntersectionObserver(
  (entries) => entries.forEach(({ target, isIntersecting }) => isIntersecting && void load(target as HTMLElement)),
  { rootMargin: '0px 0px 800px' },
);

/** From the permanent address, as a name may have moved since the page was made. */
function addressOf(part: string): string {
  const { permalink = location.pathname, query = location.search } = document.body.dataset;
  const params = new URLSearchParams(query);
  params.set('part', part);
  params.delete('expand');
  return `${permalink}?${params}`;
}

/** Until a file has come, its entry in the list bears its id. */
function takeIdFromList(id: string): void {
  const entry = document.getElementById(id);
  if (!entry?.matches('li')) return;
  entry.removeAttribute('id');
  entry.querySelector('a')?.setAttribute('href', `#${id}`);
}

async function replace(link: HTMLElement): Promise<boolean> {
  const address = new URL(addressOf(link.dataset.part ?? ''), location.href);
  const page = await fetchPage(address.href).catch(() => undefined);
  // They mean that page, whose path may say what only the query of this one does.
  for (const inner of page?.querySelectorAll('a[href^="?"]') ?? [])
    inner.setAttribute('href', address.pathname + inner.getAttribute('href'));
  const parts = [...(page?.querySelectorAll('details.diff, a.rest') ?? [])];
  if (parts.length === 0) return false;
  const hadFocus = document.activeElement === link;
  const added = element('div', { className: 'added-files' }, ...parts.map((part) => document.importNode(part, true)));
  for (const { id } of parts) takeIdFromList(id);
  nearing.unobserve(link);
  (link.closest('details.diff') ?? link).replaceWith(added);
  if (hadFocus) added.querySelector('summary')?.focus({ preventScroll: true });
  for (const next of added.querySelectorAll('a.rest')) nearing.observe(next);
  added.dispatchEvent(new Event('files-added', { bubbles: true }));
  return true;
}

/** Whether it has come. One that failed is tried again when it is next wanted. */
function load(link: HTMLElement): Promise<boolean> {
  if (!loads.has(link))
    loads.set(
      link,
      replace(link).finally(() => link.isConnected && loads.delete(link)),
    );
  return loads.get(link) as Promise<boolean>;
}

/** Loads the diff down to the file that the address names, so that nothing above it moves later. */
async function reveal(): Promise<void> {
  const { hash } = location;
  const [, first, file] = /^#((l\d+\.)[^-]*)/.exec(hash) ?? [];
  const ids = hash.slice(1).split('-');
  const isShown = (id: string): boolean => !!document.getElementById(id)?.closest('details.diff');
  const isWhole = (): boolean => isShown(`${file}1`) && !document.getElementById(`${file}1`)?.querySelector('a.rest');
  if (!file || !document.getElementById(`${file}1`) || ids.every(isShown) || isWhole()) return;
  while (!isWhole()) {
    const link = all('a.rest').at(0);
    if (!link || !(await load(link)) || location.hash !== hash) return;
  }
  document.getElementById(first)?.scrollIntoView();
}

if (all('a.rest').length > 0) {
  for (const link of all('a.rest')) nearing.observe(link);
  onPlainClick('a.rest', (link) => void load(link).then((hasCome) => hasCome || location.assign(link.href)));
  onPlainClick('.changed > li[id] > a', (link) => {
    history.pushState(null, '', `#${link.parentElement?.id}`);
    void reveal();
  });
  addEventListener('hashchange', () => void reveal());
  void reveal();
}
