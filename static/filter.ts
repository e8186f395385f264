/** Narrows a list as one types. */
import { all } from './dom.js';

for (const input of all<HTMLInputElement>('[data-filter]')) {
  const rows = all(input.dataset.filter ?? '').map((row) => ({
    row,
    text: [...row.children]
      .map((cell) => cell.textContent)
      .join(' ')
      .toLowerCase(),
  }));
  input.addEventListener('input', () => {
    const words = input.value.toLowerCase().split(/\s+/);
    for (const { row, text } of rows) row.hidden = !words.every((word) => text.includes(word));
    for (const group of all('tbody')) group.hidden = !group.querySelector('tr:not(.heading, [hidden])');
    for (const notice of all('#no-match')) notice.hidden = rows.some(({ row }) => !row.hidden);
  });
  input.addEventListener('keydown', (event) => {
    if (event.key === 'Enter')
      rows
        .find(({ row }) => !row.hidden)
        ?.row.querySelector('a')
        ?.click();
  });
}
