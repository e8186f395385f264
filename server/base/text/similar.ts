import { spend } from '../work/interrupt.js';

/** Longer texts are compared only for equality. */
const LONGEST = 100;
const LETTERS_FOR_ONE_TYPO = 4;
const MOST_TYPOS = 3;

/** How many letters must be added, dropped, changed or swapped with the next, to turn one text into another. */
function distance(a: string, b: string): number {
  spend(a.length * b.length);
  let [older, last] = [[] as number[], Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const isSwap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const changed = last[j - 1] + Number(a[i - 1] !== b[j - 1]);
      row[j] = Math.min(last[j] + 1, row[j - 1] + 1, changed, isSwap ? older[j - 2] + 1 : Infinity);
    }
    [older, last] = [last, row];
  }
  return last[b.length];
}

/** The number of typing mistakes in a name, whatever its case. Infinity if it is more likely to be another name. */
export function typosIn(typed: string, name: string): number {
  const [a, b] = [typed.toLowerCase(), name.toLowerCase()];
  const most = Math.min(MOST_TYPOS, Math.ceil((Math.max(a.length, b.length) - 2) / LETTERS_FOR_ONE_TYPO));
  if (a === b) return 0;
  if (a.length > LONGEST || Math.abs(a.length - b.length) > most) return Infinity;
  const typos = distance(a, b);
  return typos <= most ? typos : Infinity;
}

/** The items that may have been meant, the likeliest first. */
export function likeliest<T>(items: Iterable<T>, typosOf: (item: T) => number): T[] {
  const ranked = Array.from(items, (item) => ({ item, typos: typosOf(item) })).filter(({ typos }) => typos < Infinity);
  return ranked.sort((a, b) => a.typos - b.typos).map(({ item }) => item);
}
