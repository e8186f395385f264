import { localApplication } from '../../app/application.js';
import { HgwebError } from '../../base/errors.js';
import { isStream, type Application, type Log, type Request, type Response } from '../../http/message.js';
import type { Site } from '../../site/site.js';
import type { Lane } from './lanes.js';

/** The other end of a request. Whoever works for it sets `onGone`. */
export interface Client {
  gone: boolean;
  onGone?: () => void;
}

/** Runs requests, on worker threads or not. A failure of its own is thrown, as an HgwebError. */
export interface Runner {
  load(site: Site): Promise<void>;
  run(request: Request, lane: Lane, client: Client, stamps?: string[]): Promise<Response>;
  waiting(lane: Lane): number;
  readonly restarts: number;
  close(): Promise<void>;
}

export function brokenStream(): HgwebError {
  return new HgwebError('internal', "an internal error occurred; the server's log has the details");
}

/** Runs each request at once, on the main thread. */
export class LocalRunner implements Runner {
  readonly restarts = 0;
  private application: Application | undefined;

  constructor(private readonly log: Log) {}

  load(site: Site): Promise<void> {
    this.application = localApplication(site, this.log);
    return Promise.resolve();
  }

  async run(request: Request): Promise<Response> {
    const response = await (this.application as Application)(request);
    const { body } = response;
    return typeof body === 'string' || isStream(body) ? response : { ...response, body: new Uint8Array(body) };
  }

  waiting(): number {
    return 0;
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}
