/** Marks the lines that the address names: #l42, #l1.5, or a range such as #l10-l20. Shift-click makes a range. */
import { all, element } from './dom.js';

const historyLink = element('a', { className: 'button', rel: 'nofollow', hidden: true }, 'History of these lines');
const fileLog = all<HTMLAnchorElement>('.segments a').find((link) => link.textContent === 'History');

function ends(): (HTMLElement | null)[] {
  const [first, last = first] = /^#(.+?)(?:-(l[\d.r]+))?$/.exec(location.hash)?.slice(1) ?? [];
  const whole = document.getElementById(location.hash.slice(1));
  return whole ? [whole, whole] : [first, last].map((id) => document.getElementById(id));
}

/** The anchor that some rows have on their file's own page. Of a diff, that is for those in the new text. */
function linesInFile(rows: HTMLElement[]): string {
  if (!rows[0]?.closest('.diff')) return location.hash;
  const inNewText = rows.map((row) => (row.matches('.old.same') ? (row.nextElementSibling ?? row) : row));
  const numbers = inNewText.flatMap((row) => (row.matches('.del') ? [] : (row.querySelector('a')?.textContent ?? [])));
  return [...new Set([numbers.at(0), numbers.at(-1)])].flatMap((number) => (number ? `l${number}` : [])).join('-');
}

function mark(scroll: boolean): void {
  for (const row of all('.chosen')) row.classList.remove('chosen');
  const [first, last] = ends();
  const rows = [...(first?.closest('.code')?.querySelectorAll<HTMLElement>('div[id]') ?? [])];
  const [from, to] = [first, last].map((row) => rows.indexOf(row as HTMLElement)).sort((a, b) => a - b);
  const chosen = from < 0 ? [] : rows.slice(from, to + 1);
  for (const row of chosen) row.classList.add('chosen');
  if (scroll && first !== last) chosen[0]?.scrollIntoView();

  const kept = linesInFile(chosen);
  for (const link of all<HTMLAnchorElement>('[data-keep-lines]')) {
    const ownDiff = link.closest('.diff');
    link.hash = !ownDiff || ownDiff === first?.closest('.diff') ? kept : '';
  }

  const numbers = [chosen.at(0), chosen.at(-1)].map((row) => /^l(\d+)$/.exec(row?.id ?? '')?.[1]);
  historyLink.hidden = !numbers[0] || !!first?.closest('.diff');
  historyLink.href = `${fileLog?.href}?patch=1&linerange=${numbers.join(':')}`;
}

// A link to lines of a rendered document means its source, unless a heading is called so.
const source = all<HTMLAnchorElement>('[data-source]').at(0);
const isHeading = document.getElementsByName(location.hash.slice(1)).length > 0;
if (source && !isHeading && /^#l\d+(-l\d+)?$/.test(location.hash)) location.replace(source.href + location.hash);

if (fileLog) document.querySelector('.toolbar > :first-child')?.after(historyLink);
mark(true);
addEventListener('hashchange', () => mark(true));
addEventListener('files-added', () => mark(false));
addEventListener('click', (event) => {
  const link = (event.target as Element).closest<HTMLAnchorElement>('.code a[href^="#"]');
  if (!link) return;
  event.preventDefault();
  const start = event.shiftKey ? ends()[0] : undefined;
  // Changing the address this way does not scroll.
  history.pushState(null, '', start ? `#${start.id}-${link.hash.slice(1)}` : link.hash);
  mark(false);
});
