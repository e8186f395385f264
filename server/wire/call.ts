import type { BundleRange } from '../http/assembly.js';
import type { Request } from '../http/message.js';
import type { Web } from '../registrar/web.js';
import type { Cuts } from '../repo/history/ranges.js';
import type { Repository } from '../site/repository.js';

/** One request of the `hg` client. `web.repo` is the history that may go over the wire. */
export interface WireCall {
  readonly command: string;
  readonly web: Web;
  readonly repository: Repository;
  readonly request: Request;
  /** Where to cut a clone into ranges, if the host keeps those. */
  readonly cuts?: Cuts;
  /** The host asks for one range of the answer. */
  readonly range?: BundleRange;
}
