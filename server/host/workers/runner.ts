import { answerHere } from '../../app/application.js';
import type { Exchange, Lane } from '../../app/exchange.js';
import { collectAll } from '../../base/memory/garbage.js';
import { resources } from '../../base/work/resources.js';
import type { MemoryPlan } from '../../config/memory.js';
import { isStream, type Response } from '../../http/message.js';
import type { Site } from '../../site/site.js';

/** The other end of a request. Whoever works for it sets `onGone`. */
export interface Client {
  gone: boolean;
  onGone?: () => void;
  /** Called when its connection is done with the answer, whether or not it took all of it. */
  onDone?: () => void;
}

/** What can be done when memory is short. */
export interface Relief {
  /** Collects the garbage of every thread. */
  collect(): void;
  /** Gives the caches this share of their planned size. If memory `isShort`, it lets go of what is idle too. */
  scale(share: number, isShort: boolean): void;
  /** Replaces the workers, each when it has nothing under way. Nothing else frees what WebAssembly once took. */
  renew(): void;
}

/** Runs requests, on worker threads or not. A failure of its own is thrown, as an HgwebError. */
export interface Runner extends Relief {
  load(site: Site, memory: MemoryPlan): Promise<void>;
  run(exchange: Exchange, client: Client): Promise<Response>;
  waiting(lane: Lane): number;
  readonly restarts: number;
  /** Told when the main thread has given up some work for its time. */
  onLate?: () => void;
  close(): Promise<void>;
}

/** The response with a body that keeps nothing larger alive, as the response cache counts only its length. */
export function withOwnBody(response: Response): Response {
  const { body, ownsBody } = response;
  return typeof body === 'string' || isStream(body) || ownsBody
    ? response
    : { ...response, body: new Uint8Array(body) };
}

/** Runs each request at once, on the main thread. */
export class LocalRunner implements Runner {
  readonly restarts = 0;
  private cache = 0;

  load(_site: Site, { cache }: MemoryPlan): Promise<void> {
    resources().cache.resize((this.cache = cache));
    return Promise.resolve();
  }

  collect(): void {
    collectAll();
  }

  renew(): void {
    this.collect();
  }

  scale(share: number): void {
    resources().cache.resize(this.cache * share);
  }

  async run(exchange: Exchange): Promise<Response> {
    return withOwnBody(await answerHere(exchange));
  }

  waiting(): number {
    return 0;
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}
