import type { Request } from '../http/message.js';
import type { Web } from '../registrar/web.js';
import type { Repository } from '../site/repository.js';

/** One request of the `hg` client. `web.repo` is the history that may go over the wire. */
export interface WireCall {
  readonly command: string;
  readonly web: Web;
  readonly repository: Repository;
  readonly request: Request;
}
