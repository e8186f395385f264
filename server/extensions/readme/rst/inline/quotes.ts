/** Each opening character, and then all that may close it in some language. */
const PAIRS = `"" '' <> [] {} ［］ ｛｝ «» »«» ‹› ›‹› ‘’‚ ’’ ‚‘’ “”„ ”” „“”`.split(' ');
const CLOSERS = new Map(PAIRS.map((pair) => [pair[0], pair.slice(1)]));

/** A start-string between matching quotes or brackets, as in "*", is only text. */
export function isQuoted(before: string | undefined, after: string): boolean {
  if (before === undefined) return false;
  const closers = CLOSERS.get(before);
  if (closers) return closers.includes(after);
  // Unicode has every other closing bracket right after its opening one.
  return /\p{Ps}/u.test(before) && after.charCodeAt(0) === before.charCodeAt(0) + 1;
}
