import type { Dependency } from '../base/disk/dependencies.js';
import type { Response } from './message.js';
import type { Params } from './url.js';

/** A web command that another one has run. */
export interface NestedCommand {
  readonly command: string;
  readonly via: string;
  readonly params: Params;
}

/** A file on disk, which the host may send in its own way. */
export interface StaticFile {
  readonly root: string;
  readonly name: string;
}

/** A response inside the pipeline, with what the later steps tell the earlier ones. The public API has only `Response`. */
export interface Answer extends Response {
  /** Set if it may be cached, for as long as these files are unchanged. A download's list grows as its body is read. */
  readonly dependencies?: readonly Dependency[];
  /** The commands that the route did not foresee, which the guards must still approve. */
  readonly nested?: readonly NestedCommand[];
  /** Why the request was refused, or failed: the `reason` in the log. `reason` here is HTTP's reason phrase. */
  readonly refusal?: string;
  /** The message that the client got with a refusal. */
  readonly error?: string;
  /** It came from a cache. */
  readonly cached?: boolean;
  /** The disk cache should store it only when it is requested a second time. */
  readonly isCachedOnRepeat?: boolean;
  /** Each chunk of its body takes a few milliseconds at most, so the main thread can stream it. */
  readonly hasQuickChunks?: boolean;
  /** The body is this file. */
  readonly file?: StaticFile;
}
