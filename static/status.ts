/** A bar at the foot of the window that says what is being loaded, or what could not be. */
import { element } from './dom.js';

// A screen reader announces a change only in an element that was there before it.
const bar = element('div', { className: 'loading', role: 'status' });
document.body.append(bar);

let running = 0;
/** What tries each failed load again. */
const failed = new Map<HTMLAnchorElement, () => void>();

function retryAll(): void {
  const retries = [...failed.values()];
  failed.clear();
  for (const retry of retries) retry();
}

function showFailures(): void {
  const first = [...failed.keys()].find((link) => link.isConnected);
  if (!first) return bar.replaceChildren();
  const button = element('button', { onclick: retryAll }, 'Try again');
  const instead = element('a', { className: 'button', href: first.href }, 'Open it as a page');
  bar.replaceChildren(element('p', {}, 'A part of this diff could not be loaded.', button, instead));
}

export interface Load {
  /** The link that does the same without a script. */
  readonly link: HTMLAnchorElement;
  readonly progress?: [done: number, total: number];
  run(): Promise<void>;
  retry(): void;
}

/** Runs a load under the bar, and returns whether it succeeded. */
export async function showLoading(load: Load): Promise<boolean> {
  const { link, progress } = load;
  const [value, max] = progress ?? [];
  const text = progress ? `Loading the diff: ${value} of ${max} files` : 'Loading…';
  bar.replaceChildren(
    element('p', {}, text, element('progress', { ariaLabel: 'Progress', ...(max && { value, max }) })),
  );
  failed.delete(link);
  running++;
  try {
    await load.run();
    return true;
  } catch {
    failed.set(link, () => load.retry());
    return false;
  } finally {
    if (--running === 0) showFailures();
  }
}
