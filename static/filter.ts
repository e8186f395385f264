/** Narrows a list as one types, and keeps the filter in the address, from which the server applies it too. */
import { all, fetchPage, untilLoaded, withParameter } from './dom.js';

const input = all<HTMLInputElement>('#filter').at(0);
// A site's own template may have the attribute on the field, with no form around it.
const selector = input?.closest<HTMLElement>('[data-filter]')?.dataset.filter ?? '';
const texts = new WeakMap<Element, string>();

function textOf(row: Element): string {
  if (!texts.has(row)) {
    const cells = row.querySelectorAll(':scope > td:not(:has(time)), .subject > *');
    const text = Array.from(cells, (cell) => cell.textContent).join(' ');
    texts.set(row, text.toLowerCase());
  }
  return texts.get(row) ?? '';
}

/** A page that came filtered lacks the other rows. */
const completeList = untilLoaded(async (): Promise<void> => {
  if (!input?.defaultValue) return;
  const whole = (await fetchPage(withParameter(location.href, 'filter', '').href)).getElementById('list');
  if (whole) document.getElementById('list')?.replaceWith(document.importNode(whole, true));
});

function apply(filter: string): void {
  const words = filter.toLowerCase().split(/\s+/);
  const rows = all(selector);
  for (const row of rows) row.hidden = !words.every((word) => textOf(row).includes(word));
  for (const group of all('tbody')) group.hidden = !group.querySelector('tr:not(.heading, [hidden])');
  for (const notice of all('#no-match')) notice.hidden = rows.some((row) => !row.hidden);
  for (const link of all<HTMLAnchorElement>('[data-keep-filter]'))
    link.href = withParameter(link.href, 'filter', filter).href;
  // Without the form, the page could not show the filter again.
  if (input?.form) history.replaceState(history.state, '', withParameter(location.href, 'filter', filter));
}

input?.addEventListener('input', () => {
  apply(input.value);
  // If that fails, Enter still sends the form.
  completeList().then(
    () => input.defaultValue && apply(input.value),
    () => undefined,
  );
});
input?.addEventListener('keydown', (event) => {
  const first = event.key === 'Enter' ? all(selector).find((row) => !row.hidden) : undefined;
  if (!first) return;
  event.preventDefault();
  first.querySelector('a')?.click();
});
