import { HgwebError } from '../../base/errors.js';
import type { Content } from '../../base/streams/content.js';
import { chunksOf } from '../../http/download.js';
import type { FileRevision } from '../../repo/core/model.js';
import type { TreeFile } from '../../repo/core/tree.js';

/** One file of an archive. A symbolic link's content is its target. */
export type ArchiveMember = Pick<TreeFile, 'path' | 'flags' | 'open'>;

const MODES = { '': 0o644, x: 0o755, l: 0o777 };

/** A member as a writer is given it. */
export interface Member extends ArchiveMember {
  /** If its content is a revision in the store: that, and a name that changes whenever its bytes could. */
  readonly stored?: { readonly revision: FileRevision; readonly version: string };
}

export function modeOf({ flags }: ArchiveMember): number {
  return MODES[flags];
}

/** A member's bytes. Their number has been written down by now, so it must hold. */
export async function* bytesOf(content: Content): AsyncGenerator<Uint8Array> {
  let length = 0;
  for await (const chunk of chunksOf(content)) {
    length += chunk.length;
    yield chunk;
  }
  if (length !== content.size) throw new HgwebError('corrupt', 'a file changed its size while it was read');
}
