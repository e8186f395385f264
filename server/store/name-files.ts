import { join } from 'node:path';
import { readIfPresent } from '../base/disk/files.js';
import { EMPTY, fromBytes } from '../base/text/bytes.js';
import type { Layout } from './layout.js';

/* The files beside the store in which Mercurial's extensions keep names. */

/** Which of these files are enabled. */
export interface NameSources {
  readonly queue?: boolean;
  readonly remoteBookmarks?: boolean;
  readonly remoteBranches?: boolean;
}

/** The content of each file, which is empty if the file is not enabled. */
export type NameFiles = Readonly<Record<keyof NameSources, Buffer>>;

/** This file names the active patch queue, unless that is the default queue. */
const activeQueueOf = ({ own }: Layout): string => join(own, 'patches.queue');

function placesOf(layout: Layout, sources: NameSources): Partial<Record<keyof NameSources, string>> {
  const { own } = layout;
  const queue = sources.queue ? fromBytes(readIfPresent(activeQueueOf(layout)) ?? EMPTY).trimEnd() : '';
  return {
    ...(sources.queue && { queue: join(own, queue ? `patches-${queue}` : 'patches', 'status') }),
    ...(sources.remoteBookmarks && { remoteBookmarks: join(own, 'logexchange', 'bookmarks') }),
    ...(sources.remoteBranches && { remoteBranches: join(own, 'logexchange', 'branches') }),
  };
}

/** The paths of all files that `readNameFiles` depends on. */
export function nameFilesOf(layout: Layout, sources: NameSources): string[] {
  return [...(sources.queue ? [activeQueueOf(layout)] : []), ...Object.values(placesOf(layout, sources))];
}

export function readNameFiles(layout: Layout, sources: NameSources): NameFiles {
  const { queue, remoteBookmarks, remoteBranches } = placesOf(layout, sources);
  const read = (file: string | undefined): Buffer => (file ? readIfPresent(file) : undefined) ?? EMPTY;
  return { queue: read(queue), remoteBookmarks: read(remoteBookmarks), remoteBranches: read(remoteBranches) };
}
