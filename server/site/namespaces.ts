import type { Config } from '../config/config.js';
import { hasPython } from '../registrar/extension-finder.js';
import type { Extensions } from '../registrar/extension-loader.js';
import type { Naming } from '../repo/core/model.js';

/* Some of Mercurial's extensions change what a name means. We do not run them, so we do the same ourselves. */

/** What an extension names that we do not. */
const LOST_NAMES: Readonly<Record<string, string>> = {
  topic: "the places in the working copy's stack, such as s1 and t1,",
  hggit: "Git's tags and remote branches",
  infinitepush: 'scratch bookmarks',
};

export function namingOf(config: Config, { listed }: Extensions): Naming {
  const hasRemoteNames = hasPython(listed, 'remotenames');
  return {
    topics: hasPython(listed, 'topic'),
    queue: hasPython(listed, 'mq'),
    remoteBookmarks: hasRemoteNames && config.get('remotenames.bookmarks'),
    remoteBranches: hasRemoteNames && config.get('remotenames.branches'),
    hoistedPeer: config.get('remotenames.hoistedpeer'),
  };
}

/** Notes for the operator. */
export function lostNames({ listed }: Extensions): string[] {
  return Object.entries(LOST_NAMES)
    .filter(([name]) => hasPython(listed, name))
    .map(([name, what]) => `of the names that ${name} adds, ${what} do not work on pages`);
}
