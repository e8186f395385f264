/** Keyboard shortcuts. */
import { all, element, showDialog, withAnchor } from './dom.js';
import { findFile } from './find-file.js';

const ROWS = ':not(.box-head) > .rows > li, .tree > li, .index tbody tr:not(.heading), details.diff, .group';

const ON_A_LINE_NUMBER = [
  ['Enter, or a click', 'On a line number: select the line'],
  ['Shift+Enter, or Shift+click', 'Select all lines from the selected one to this'],
];

function step(by: number): void {
  const rows = all(ROWS).filter((row) => !row.hidden);
  const at = rows.findLastIndex((row) => row.contains(document.activeElement));
  rows
    .at(at < 0 ? 0 : Math.max(0, at + by))
    ?.querySelector<HTMLElement>('summary, a')
    ?.focus();
}

function showKeys(): void {
  const keys = Object.entries(KEYS).map(([key, [text]]) => [key, text]);
  const rows = [...keys, ...ON_A_LINE_NUMBER].flatMap(([key, text]) => [
    element('dt', {}, element('code', {}, key)),
    element('dd', {}, text),
  ]);
  showDialog('Keys', element('dl', { className: 'facts' }, ...rows));
}

function makePermanent(): void {
  const { permalink = location.pathname, query = location.search } = document.body.dataset;
  history.replaceState(null, '', withAnchor(permalink + query, location.hash));
}

const KEYS: Record<string, [text: string, action: () => void]> = {
  '/': ['Search, or filter the list', () => all('#filter, #search').at(-1)?.focus()],
  t: ['Go to a file', findFile],
  y: ['Make the address permanent', makePermanent],
  j: ['Next row', () => step(1)],
  k: ['Previous row', () => step(-1)],
  '?': ['Show these keys', showKeys],
};

addEventListener('keydown', (event) => {
  const typing = (event.target as Element).closest('input, textarea, select, dialog');
  if (typing || event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(KEYS, event.key)) return;
  event.preventDefault();
  KEYS[event.key][1]();
});

for (const link of all('[data-find]')) {
  link.addEventListener('click', (event) => {
    event.preventDefault();
    findFile();
  });
}
