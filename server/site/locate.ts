import { join, posix, relative, sep } from 'node:path';
import { liesIn, realPath } from '../base/disk/files.js';
import { IS_WINDOWS } from '../base/system/environment.js';
import { trimSlashes } from '../base/text/text.js';
import type { Links } from '../http/links.js';
import { decodeUrl } from '../http/url.js';
import { isRepository, type Mounts } from './paths.js';
import { Redirects } from './redirects.js';

export interface Located {
  readonly name: string;
  readonly root: string;
  /** False for a nested repository that has no URL of its own. */
  readonly published: boolean;
}

const folded = (path: string): string => (IS_WINDOWS ? path.toLowerCase() : path);

function mountAt(mounts: Mounts, folder: string): Located | undefined {
  const found = [...mounts].find(([, root]) => folded(root) === folded(folder));
  return found && { name: found[0], root: found[1], published: true };
}

/** A repository that lies inside another's folder, and that no link has led out of it. */
function nestedIn(mounts: Mounts, parent: string, location: string, name: string): Located | undefined {
  const folder = join(parent, location);
  if (location.includes('\0') || !isRepository(folder)) return undefined;
  const published = mountAt(mounts, folder);
  if (published) return published;
  const [home, real] = [realPath(parent), realPath(folder)];
  const below = relative(home, real);
  if (!liesIn(home, real) || below.split(sep).includes('.hg')) return undefined;
  // By another spelling a published one would get another name, and so pass the rules that go by its own.
  return mountAt(mounts, join(parent, below)) ?? { name, root: real, published: false };
}

/** The repository that a URL on this site names, or a path that starts at another repository. */
export function locateRepository(
  mounts: Mounts,
  redirects: Redirects,
  location: string,
  links: Links,
  from?: { name: string; root: string },
): Located | undefined {
  const onSite = [links.origin + links.site, links.site].find((start) => location.startsWith(start));
  const isRelative = !/^(\/|[a-z][a-z0-9+.-]*:)/i.test(location);
  if (!onSite && !isRelative) return undefined;
  const name = trimSlashes(onSite ? decodeUrl(location.slice(onSite.length)) : posix.join(from?.name ?? '', location));
  // An old changeset names a subrepository as it was called then.
  const current = redirects.follow(name, mounts) ?? name;
  const root = mounts.get(current);
  if (root !== undefined) return { name: current, root, published: true };
  return isRelative && from ? nestedIn(mounts, from.root, location, name) : undefined;
}
