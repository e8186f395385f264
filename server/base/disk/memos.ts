/** Every map that `memoUntilReload` has returned. */
const memos: Map<string, unknown>[] = [];

/** A map for templates, static files or themes, by their folder. Loading a configuration empties it. */
export function memoUntilReload<T>(): Map<string, T> {
  const memo = new Map<string, T>();
  memos.push(memo);
  return memo;
}

export function clearMemos(): void {
  for (const memo of memos) memo.clear();
}
