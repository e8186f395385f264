import { escapeHtml, trustedMarkup, type Markup } from '../../../html/markup.js';

function isWordPart(text: string, at: number): boolean {
  const code = text.charCodeAt(at);
  // Everything beyond ASCII counts, which also keeps the halves of a surrogate pair together.
  return (
    code > 0x7f || (code >= 0x30 && code <= 0x39) || code === 0x5f || ((code | 0x20) >= 0x61 && (code | 0x20) <= 0x7a)
  );
}

/** Marks the words in which two versions of a line differ, unless they have too little in common. */
export function markChange(before: string, after: string): [Markup | string, Markup | string] {
  const shortest = Math.min(before.length, after.length);
  let start = 0;
  while (start < shortest && before[start] === after[start]) start++;
  let end = 0;
  while (end < shortest - start && before[before.length - 1 - end] === after[after.length - 1 - end]) end++;
  if (isWordPart(before, start) || isWordPart(after, start)) while (start > 0 && isWordPart(before, start - 1)) start--;
  if (isWordPart(before, before.length - end - 1) || isWordPart(after, after.length - end - 1)) {
    while (end > 0 && isWordPart(before, before.length - end)) end--;
  }

  const shared = (before.slice(0, start) + before.slice(before.length - end)).trim().length;
  if (shared * 4 < Math.max(before.trim().length, after.trim().length)) return [before, after];
  const marked = (line: string): Markup | string => {
    const stop = line.length - end;
    if (stop === start) return line;
    return trustedMarkup(
      `${escapeHtml(line.slice(0, start))}<mark>${escapeHtml(line.slice(start, stop))}</mark>${escapeHtml(line.slice(stop))}`,
    );
  };
  return [marked(before), marked(after)];
}
