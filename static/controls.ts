/** The copy and wrap buttons, and closing menus. */
import { all } from './dom.js';

const WRAP_KEY = 'hgweb-wrap';

async function copy(button: HTMLElement): Promise<void> {
  try {
    await navigator.clipboard.writeText(button.dataset.copy ?? '');
    button.textContent = 'Copied';
  } catch {
    // Only pages served over HTTPS have the clipboard.
    button.parentElement?.querySelector('input')?.select();
    button.textContent = document.execCommand('copy') ? 'Copied' : 'Selected';
  }
  setTimeout(() => (button.textContent = 'Copy'), 1500);
}

/** Storage is refused where cookies are blocked; the choice then lasts for this page. */
function remembered(wrap?: boolean): boolean {
  try {
    if (wrap !== undefined) localStorage.setItem(WRAP_KEY, `${wrap}`);
    return localStorage.getItem(WRAP_KEY) === 'true';
  } catch {
    return wrap ?? false;
  }
}

function setWrap(wrap: boolean): void {
  document.body.classList.toggle('wrap', wrap);
  for (const button of all('[data-wrap]')) button.ariaPressed = `${wrap}`;
}

function closeMenus(except?: Node): void {
  for (const menu of all<HTMLDetailsElement>('details.menu[open]'))
    if (!except || !menu.contains(except)) menu.open = false;
}

setWrap(remembered());
for (const button of all('[data-wrap]'))
  button.addEventListener('click', () => setWrap(remembered(button.ariaPressed !== 'true')));
for (const button of all('[data-copy]')) button.addEventListener('click', () => void copy(button));
// A file that is folded by its stuck header would leave the reader far below it.
addEventListener(
  'toggle',
  ({ target }) =>
    (target as Element).matches('.diff:not([open])') && (target as Element).scrollIntoView({ block: 'nearest' }),
  { capture: true },
);
addEventListener('click', (event) => closeMenus(event.target as Node));
addEventListener('keydown', (event) => event.key === 'Escape' && closeMenus());
