import type { SiteAsked, SiteWeb, Web } from '../../index.js';

/*
 * Deep history is the part of a site that has no end: every file of every revision, and every way to compare them. It
 * is recognized by the command that will run and by its parameters, so every spelling of a URL gets the same answer.
 */

/** The form in which deep history is requested. Only `pages` are always challenged, as a script cannot click. */
export type DeepForm = 'pages' | 'json' | 'archives' | 'feeds' | 'themed logs';

const NEVER_DEEP = ['help', 'rawfile'];
const LOGS = ['changelog', 'shortlog', 'graph'];
const FEEDS = ['changelog', 'shortlog', 'filelog', 'search', 'tags', 'bookmarks', 'branches', 'index'];
/** A log with more entries than this reaches as far back as a later page does. */
const LONGEST_NEAR_LOG = 200;

const ARCHIVE_SUFFIX = /\.(tar\.gz|tar\.bz2|zip)$/;
/** The two lengths that links use. */
const LINKED_HASH = /^([0-9a-f]{12}|[0-9a-f]{40})$/i;
const NUMBER = /^-?\d+$/;
const HASH_PREFIX = /^x?[0-9a-f]+$/i;

/** Whether a revision is given as `tip`, a branch, a tag or the like. Only a name such as `cafe` needs the history. */
function isName(web: Web | SiteWeb, revision: string): boolean {
  if (revision.includes(':') || LINKED_HASH.test(revision)) return false;
  const isNumber = NUMBER.test(revision);
  if (!isNumber && !HASH_PREFIX.test(revision)) return true;
  if (!('repo' in web)) return false;
  const { repo } = web;
  // A conversion can leave a tag such as "2024". The branches are slow to read, so a number is not looked up there.
  const isKnown = (): boolean =>
    (repo.tags.get(revision) ?? repo.bookmarks.get(revision)) !== undefined ||
    (!isNumber && repo.branches.has(revision));
  return web.unlessDamaged(isKnown) ?? false;
}

function isFarIntoLog({ params }: Web | SiteWeb): boolean {
  return (
    ['cursor', 'from', 'date'].some((name) => params.get(name)) ||
    !(Number(params.get('revcount') ?? 0) <= LONGEST_NEAR_LOG)
  );
}

/** Undefined if the request is not for deep history. */
export function deepFormOf(web: Web | SiteWeb, { kind, command, costly }: SiteAsked): DeepForm | undefined {
  if (kind === 'wire' || kind === 'route' || NEVER_DEEP.includes(command)) return undefined;
  // A changeset's own page is linked from bug trackers and mail. It is costly only with a base to compare with.
  if (command === 'changeset' && !costly) return undefined;

  const { params, style } = web;
  const revision = params.get('node') ?? params.get('filenode') ?? params.get('manifest') ?? 'tip';
  if (command === 'archive') return isName(web, revision.replace(ARCHIVE_SUFFIX, '')) ? undefined : 'archives';

  const isFar = (): boolean => !isName(web, revision) || (LOGS.includes(command) && isFarIntoLog(web));
  if ((style === 'atom' || style === 'rss') && FEEDS.includes(command))
    return command === 'search' || isFar() ? 'feeds' : undefined;
  if (!costly && !isFar()) return undefined;
  if (style === 'json') return 'json';
  // A stock theme's script loads the next page of a log as the reader scrolls, and retries a refusal without a pause.
  return LOGS.includes(command) && 'repo' in web && web.hasThemeTemplate(command) ? 'themed logs' : 'pages';
}
