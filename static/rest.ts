/** Fetches the rest of a cut diff: as the reader nears or passes it, or to go to a line of it. */
import { all, element, fetchPage, onPlainClick } from './dom.js';
import { keepPlace, type Place } from './place.js';
import { showLoading } from './status.js';

const loads = new WeakMap<Element, Promise<boolean>>();
/** It reaches far up, so that a jump down the page leaves no hole above the reader. */
const nearing = new IntersectionObserver(
  (entries) =>
    entries.forEach(({ target, isIntersecting }) => isIntersecting && void load(target as HTMLAnchorElement)),
  { rootMargin: '10000000px 0px 800px' },
);
/** Where the reader is being taken. */
let goal: Partial<Place> | undefined;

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

async function replace(link: HTMLElement): Promise<void> {
  const address = new URL(addressOf(link.dataset.part ?? ''), location.href);
  const page = await fetchPage(address.href);
  // They mean that page, whose path may say what only the query of this one does.
  for (const inner of page.querySelectorAll('a[href^="?"]'))
    inner.setAttribute('href', address.pathname + inner.getAttribute('href'));
  const parts = [...page.querySelectorAll('details.diff, a.rest')];
  if (parts.length === 0) throw new Error('the answer has no diff');
  const hadFocus = document.activeElement === link;
  const added = element('div', { className: 'added-files' }, ...parts.map((part) => document.importNode(part, true)));
  for (const { id } of parts) takeIdFromList(id);
  nearing.unobserve(link);
  (link.closest('details.diff') ?? link).replaceWith(added);
  if (hadFocus) added.querySelector('summary')?.focus({ preventScroll: true });
  for (const next of added.querySelectorAll('a.rest')) nearing.observe(next);
  added.dispatchEvent(new Event('files-added', { bubbles: true }));
}

/** Whether it has come. One that failed is tried again when it is next wanted. */
function load(link: HTMLAnchorElement): Promise<boolean> {
  const loading =
    loads.get(link) ??
    showLoading({
      link,
      progress: [all('details.diff:not(:has(> a.rest))').length, all('.changed > li').length || 1],
      run: () => replace(link),
      retry: () => void Promise.all([load(link), goTo(goal)]),
    }).finally(() => loads.delete(link));
  loads.set(link, loading);
  return loading;
}

/** Loads the diff down to a line or a file, so that nothing above it moves later, and then scrolls there. */
async function goTo(place: Partial<Place> | undefined): Promise<void> {
  goal = place;
  const file = `${/^l\d+\./.exec(place?.id ?? '')?.[0]}1`;
  if (!place?.id || !document.getElementById(file)) return;
  const isWhole = (): boolean => !!document.getElementById(file)?.matches('details:not(:has(> a.rest))');
  const isAfter = (link: Element): boolean =>
    document.getElementById(file)?.compareDocumentPosition(link) === Node.DOCUMENT_POSITION_FOLLOWING;
  for (;;) {
    const link = all<HTMLAnchorElement>('a.rest').at(0);
    if (!link || (isWhole() && isAfter(link))) break;
    if (!(await load(link)) || goal !== place) return;
  }
  goal = undefined;
  const mark = document.getElementById(place.id) ?? document.getElementById(file);
  if (mark && place.top !== undefined) scrollBy(0, mark.getBoundingClientRect().top - place.top);
  else mark?.scrollIntoView();
}

/** The browser goes by itself to what is on the page. */
function goToAnchor(): void {
  const ids = location.hash.slice(1).split('-');
  const isShown = (id: string): boolean => !!document.getElementById(id)?.closest('details.diff');
  void goTo(ids.every(isShown) ? undefined : { id: ids[0] });
}

if (all('a.rest').length > 0) {
  for (const link of all('a.rest')) nearing.observe(link);
  onPlainClick('a.rest', (link) => void load(link));
  onPlainClick('.changed > li[id] > a', (link) => {
    // Setting the hash would first scroll to the entry itself.
    history.pushState(null, '', `#${link.parentElement?.id}`);
    dispatchEvent(new HashChangeEvent('hashchange'));
  });
  addEventListener('hashchange', goToAnchor);
  const place = keepPlace();
  // Until the page has loaded, the browser may still scroll to where it thinks that the reader was.
  if (place) addEventListener('load', () => setTimeout(() => void goTo(place)));
  else goToAnchor();
}
