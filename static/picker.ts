/** A text box over a list of links, which it searches loosely. */
import { element } from './dom.js';

export interface Choice {
  readonly name: string;
  readonly href: string;
  readonly note?: string;
}

const SHOWN = 50;

/** Lower is better; undefined if the letters are not all there in order. Whole words and file names count most. */
function rank(name: string, query: string): number | undefined {
  const text = name.toLowerCase();
  const whole = text.lastIndexOf(query);
  const length = text.length / 1000;
  if (whole >= 0)
    return (
      (whole > text.lastIndexOf('/') ? 0 : 2) + (whole === 0 || /[^a-z0-9]/.test(text[whole - 1]) ? 0 : 1) + length
    );
  let gaps = 0;
  let at = 0;
  for (const letter of query) {
    const found = text.indexOf(letter, at);
    if (found < 0) return undefined;
    gaps += Number(found > at);
    at = found + 1;
  }
  return 3 + gaps + length;
}

function best(choices: Choice[], query: string): Choice[] {
  if (!query) return choices.slice(0, SHOWN);
  const ranked = choices
    .map((choice) => ({ choice, order: rank(choice.name, query) ?? Infinity }))
    .filter(({ order }) => order < Infinity);
  return ranked
    .sort((a, b) => a.order - b.order)
    .slice(0, SHOWN)
    .map(({ choice }) => choice);
}

export function picker(label: string, load: () => Promise<Choice[]>): HTMLElement {
  const input = element('input', {
    type: 'text',
    placeholder: label,
    ariaLabel: label,
    autocomplete: 'off',
    spellcheck: false,
  });
  const list = element('div', { className: 'choices' });
  const say = (...parts: (string | Node)[]): void =>
    list.replaceChildren(element('p', { className: 'muted' }, ...parts));
  const highlight = (link: Element | null | undefined): void => {
    if (!link) return;
    list.querySelector('.current')?.classList.remove('current');
    link.classList.add('current');
    link.scrollIntoView({ block: 'nearest' });
  };
  const refresh = async (): Promise<void> => {
    const found = best(await load(), input.value.toLowerCase().replaceAll(' ', ''));
    if (found.length === 0) return say('Nothing matches. Try fewer letters.');
    list.replaceChildren(
      ...found.map(({ name, href, note = '' }) =>
        element('a', { href }, name, element('span', { className: 'muted' }, note)),
      ),
    );
    highlight(list.firstElementChild);
  };
  const retry = element('button', { type: 'button' }, 'Try again');
  const update = (): void => void refresh().catch(() => say('The list could not be loaded.', retry));

  retry.addEventListener('click', (event) => {
    // Once the button is gone, a menu would take the click for one outside it.
    event.stopPropagation();
    input.focus();
    say('Loading…');
    update();
  });
  input.addEventListener('input', update);
  input.addEventListener('keydown', (event) => {
    const current = list.querySelector<HTMLElement>('.current');
    if (event.key === 'Enter') (current ?? list.querySelector('button'))?.click();
    else if (event.key === 'ArrowDown') highlight(current?.nextElementSibling);
    else if (event.key === 'ArrowUp') highlight(current?.previousElementSibling);
    else return;
    event.preventDefault();
  });
  say('Loading…');
  update();
  return element('div', { className: 'picker' }, input, list);
}
