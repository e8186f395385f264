/** Marks the lines that the address names: #l42, #l1.5, or a range such as #l10-l20. Shift-click makes a range. */
import { all, element, withAnchor } from './dom.js';

const historyLink = element('a', { className: 'button', rel: 'nofollow', hidden: true }, 'History of these lines');
const fileLog = all<HTMLAnchorElement>('.segments a').find((link) => link.textContent === 'History');

/** Forges write #L20-L24 or #L20-24. A heading may be called so too. Returns whether the address was changed. */
function tidyAnchor(): boolean {
  const numbers = /^#l(\d+)(?:c\d+)?(?:-l?(\d+)(?:c\d+)?)?$/i.exec(location.hash)?.slice(1).filter(Boolean);
  const tidy = numbers && `#l${numbers.join('-l')}`;
  if (!tidy || tidy === location.hash || isHeading(location.hash.toLowerCase())) return false;
  history.replaceState(history.state, '', tidy);
  return true;
}

const isHeading = (anchor: string): boolean => document.getElementsByName(anchor.slice(1)).length > 0;

function ends(): (HTMLElement | null)[] {
  const [first, last = first] = /^#(.+?)(?:-([lr][\d.rn]+))?$/.exec(location.hash)?.slice(1) ?? [];
  const whole = document.getElementById(location.hash.slice(1));
  return whole ? [whole, whole] : [first, last].map((id) => document.getElementById(id));
}

/** The anchor that some rows have on their file's own page. Of a diff, that is for those in the new text. */
function linesInFile(rows: HTMLElement[]): string {
  if (!rows[0]?.closest('.diff')) return location.hash;
  const inNewText = rows.map((row) => (row.matches('.old.same') ? (row.nextElementSibling ?? row) : row));
  const numbers = inNewText.flatMap((row) => (row.matches('.del') ? [] : (row.querySelector('a')?.textContent ?? [])));
  return [...new Set([numbers.at(0), numbers.at(-1)])]
    .flatMap((number) => (number ? `l${number}` : []))
    .join('-')
    .replace(/^l/, '#l');
}

/** In an annotation, "before this change" leads to the chosen line. `data-runs` has triples of line:first:last. */
function aimStepBack(row: HTMLElement | undefined): void {
  const line = Number(row?.id.slice(1));
  for (const link of all<HTMLAnchorElement>('a.before[data-runs]')) {
    const runs = (link.dataset.runs ?? '').split(' ').map((run) => run.split(':').map(Number));
    const own = row && link.closest('.group')?.contains(row) ? runs.findLast(([start]) => start <= line) : undefined;
    link.hash = `l${own ? Math.min(own[1] + line - own[0], own[2]) : runs[0][1]}`;
  }
}

function keepOnControls(chosen: HTMLElement[]): void {
  const [kept, diff] = [linesInFile(chosen), chosen[0]?.closest('.diff')];
  const aim = (link: HTMLElement, anchor: string): void =>
    link.setAttribute('href', withAnchor(link.getAttribute('href') ?? '', anchor));
  for (const link of all('[data-keep-lines]')) aim(link, [null, diff].includes(link.closest('.diff')) ? kept : '');
  for (const link of all('[data-keep-anchor]')) aim(link, location.hash);
  // Other options give the lines of a diff other numbers, so only the file is kept there.
  const anchor = location.hash.replace(/^(#l\d+\.).*/, (_, file: string) => `${file}1`);
  for (const form of all('form.options')) form.setAttribute('action', location.pathname + anchor);
  aimStepBack(chosen.at(0));
}

function mark(scroll: boolean): void {
  const isNew = tidyAnchor();
  for (const row of all('.chosen')) row.classList.remove('chosen');
  const [first, last] = ends();
  const rows = [...(first?.closest('.code')?.querySelectorAll<HTMLElement>('div[id]') ?? [])];
  const [from, to] = [first, last].map((row) => rows.indexOf(row as HTMLElement)).sort((a, b) => a - b);
  const chosen = from < 0 ? [] : rows.slice(from, to + 1);
  for (const row of chosen) row.classList.add('chosen');
  if (scroll && (first !== last || isNew)) chosen[0]?.scrollIntoView();
  keepOnControls(chosen);

  const numbers = [chosen.at(0), chosen.at(-1)].map((row) => /^l(\d+)$/.exec(row?.id ?? '')?.[1]);
  historyLink.hidden = !numbers[0] || !!first?.closest('.diff');
  if (fileLog) historyLink.href = `${fileLog.href}${fileLog.search ? '&' : '?'}patch=1&linerange=${numbers.join(':')}`;
}

// A link to lines of a rendered document means its source, unless a heading is called so.
const source = all<HTMLAnchorElement>('[data-source]').at(0);
if (source) tidyAnchor();
if (source && !isHeading(location.hash) && /^#l\d+(-l\d+)?$/.test(location.hash))
  location.replace(source.href + location.hash);

// The server's stand-in for a range, which is for readers without this script.
for (const standIn of all('.range')) standIn.remove();

if (fileLog) document.querySelector('.toolbar > :first-child')?.after(historyLink);
mark(true);
addEventListener('hashchange', () => mark(true));
addEventListener('popstate', () => mark(false));
addEventListener('files-added', () => mark(false));
addEventListener('click', (event) => {
  const link = (event.target as Element).closest<HTMLAnchorElement>('.code a[href^="#"]');
  if (!link) return;
  event.preventDefault();
  const start = event.shiftKey ? ends()[0] : undefined;
  // Changing the address this way does not scroll.
  history.pushState(null, '', withAnchor(location.href, start ? `#${start.id}-${link.hash.slice(1)}` : link.hash));
  mark(false);
});
