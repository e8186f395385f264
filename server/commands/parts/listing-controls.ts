/* How our pages filter and sort a list of names. Scripts and themes get hgweb's lists. */

/** The items whose text has every word of a filter. static/filter.ts does the same as one types. */
export function filtered<T>(items: T[], filter: string | undefined, textOf: (item: T) => string): T[] {
  const words = filter?.toLowerCase().match(/\S+/g);
  if (!words) return items;
  return items.filter((item) => {
    const text = textOf(item).toLowerCase();
    return words.every((word) => text.includes(word));
  });
}

const compare = <T>(a: T, b: T): number => Number(a > b) - Number(a < b);

/** In alphabetical order, without regard to case. */
export function sortedByName<T>(items: readonly T[], nameOf: (item: T) => string): T[] {
  const keyed = items.map((item) => ({ item, key: nameOf(item).toLowerCase() }));
  return keyed.sort((a, b) => compare(a.key, b.key)).map(({ item }) => item);
}

/** Any other word after a version, such as `rc` or `beta`, comes before the release. */
const AFTER_RELEASE = /^(post|patch|pl?|sp|u|update)$/;
const RANKS = { development: 0, prerelease: 1, end: 2, afterRelease: 3, number: 4 };

type VersionPart = readonly [rank: number, value: number | string];

function partOf(token: string): VersionPart {
  if (/^\d/.test(token)) return [RANKS.number, Number(token)];
  if (token === 'dev') return [RANKS.development, token];
  return [AFTER_RELEASE.test(token) ? RANKS.afterRelease : RANKS.prerelease, token];
}

/** The numbers and words of a name, from its first digit on. Final zeros do not count, so 1.0 is 1.0.0. */
function versionOf(name: string): VersionPart[] {
  const version = name.toLowerCase().replace(/^\D*/, '');
  const numbers = /^[\d.]*/.exec(version)?.[0] ?? '';
  const tokens = numbers.match(/\d+/g) ?? [];
  while (tokens.length > 1 && Number(tokens.at(-1)) === 0) tokens.pop();
  return [...tokens, ...(version.slice(numbers.length).match(/\d+|[a-z]+/g) ?? [])].map(partOf);
}

function compareVersions(a: VersionPart[], b: VersionPart[]): number {
  const end: VersionPart = [RANKS.end, 0];
  for (let i = 0; i < a.length || i < b.length; i++) {
    const [x, y] = [a[i] ?? end, b[i] ?? end];
    const order = x[0] - y[0] || compare(x[1], y[1]);
    if (order !== 0) return order;
  }
  return 0;
}

/** The highest version first. Names without a digit come last, in alphabetical order. */
export function sortedByVersion<T>(items: readonly T[], nameOf: (item: T) => string): T[] {
  const keyed = sortedByName(items, nameOf).map((item) => ({ item, version: versionOf(nameOf(item)) }));
  return keyed.sort((a, b) => compareVersions(b.version, a.version)).map(({ item }) => item);
}
