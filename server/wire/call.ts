import type { Request } from '../http/message.js';
import type { Web } from '../registrar/web.js';
import type { Repository } from '../site/repository.js';
import type { Site } from '../site/site.js';

/** One request of the `hg` client. `web.repo` is the history that may go over the wire. */
export interface WireCall {
  readonly command: string;
  readonly web: Web;
  readonly site: Site;
  readonly repository: Repository;
  readonly request: Request;
  /** The same request, with the history as it is by now. */
  afresh(): Web;
  /** Logs a failure that must not spoil the answer. */
  report(error: unknown): unknown;
}
