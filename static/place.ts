/** Remembers where the reader was in a cut diff. The browser cannot go back there, as that part is not loaded yet. */
import { all } from './dom.js';

/** A line or a file, and how far below the top of the window it was. */
export interface Place {
  readonly id: string;
  readonly top: number;
}

const key = (): string => `hgweb-place ${location.href}`;

function currentPlace(): Place | undefined {
  const isReached = (box: Element): boolean => box.getBoundingClientRect().bottom > 0;
  const file = all('details.diff').find(isReached);
  if (!file || scrollY === 0) return undefined;
  const rows = [...file.querySelectorAll('.hunk-lines:not(.filled) > [id]')];
  const mark = (file.getBoundingClientRect().top < 0 && rows.find(isReached)) || file;
  return { id: mark.id, top: mark.getBoundingClientRect().top };
}

/** Starts to keep the place. Returns the one that was kept, if this page is reloaded or returned to. */
export function keepPlace(): Place | undefined {
  const [visit] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
  try {
    const kept = JSON.parse(sessionStorage.getItem(key()) ?? 'null') as Place | null;
    addEventListener('pagehide', () => sessionStorage.setItem(key(), JSON.stringify(currentPlace() ?? null)));
    return (visit.type !== 'navigate' && kept) || undefined;
  } catch {
    // Storage is refused where cookies are blocked.
    return undefined;
  }
}
