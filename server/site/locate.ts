import { realpathSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { trimSlashes } from '../base/text/text.js';
import type { Links } from '../http/links.js';
import { decodeUrl } from '../http/url.js';
import { isRepository, type Mounts } from './paths.js';

export interface Located {
  readonly name: string;
  readonly root: string;
  /** False for a nested repository that has no URL of its own. */
  readonly published: boolean;
}

/** A repository that lies inside another's folder, and that no link has led out of it. */
function nestedIn(mounts: Mounts, parent: string, location: string, name: string): Located | undefined {
  const folder = join(parent, location);
  if (location.includes('\0') || !isRepository(folder)) return undefined;
  for (const [other, root] of mounts) if (root === folder) return { name: other, root, published: true };
  const home = realpathSync(parent) + sep;
  const real = realpathSync(folder);
  const nested = real.startsWith(home) && !real.slice(home.length).split(sep).includes('.hg');
  return nested ? { name, root: real, published: false } : undefined;
}

/** The repository that a URL on this site names, or a path that starts at another repository. */
export function locateRepository(
  mounts: Mounts,
  location: string,
  links: Links,
  from?: { name: string; root: string },
): Located | undefined {
  const onSite = [links.origin + links.site, links.site].find((start) => location.startsWith(start));
  const relative = !/^(\/|[a-z][a-z0-9+.-]*:)/i.test(location);
  if (!onSite && !relative) return undefined;
  const name = trimSlashes(onSite ? decodeUrl(location.slice(onSite.length)) : posix.join(from?.name ?? '', location));
  const root = mounts.get(name);
  if (root !== undefined) return { name, root, published: true };
  return relative && from ? nestedIn(mounts, from.root, location, name) : undefined;
}
