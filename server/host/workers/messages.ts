import type { Route } from '../../app/exchange.js';
import type { Dependency } from '../../base/disk/dependencies.js';
import type { ErrorCode } from '../../base/errors.js';
import type { FullLog } from '../../base/log.js';
import type { HeldAccount } from '../../base/memory/held.js';
import type { MemoryPlan } from '../../config/memory.js';
import type { Request, Response } from '../../http/message.js';
import type { SiteSpec } from '../../site/site-spec.js';
import type { ShelfReply, ShelfRequest } from './remote-shelf.js';

/*
 * What passes between the main thread and a worker. Bodies move one chunk at a time and only when
 * asked for, in both directions. `start` and `pull` are steps: each gives the worker one piece of
 * work, which ends with an answer or, if the rest is waiting for I/O, with `idle`. A chunk comes
 * with the dependencies that its download has gained since the last message.
 */
export type ToWorker =
  | { type: 'load'; spec: SiteSpec; memory: MemoryPlan }
  | { type: 'budget'; bytes: number }
  | { type: 'collect' }
  | { type: 'close-idle' }
  | ShelfReply
  | { type: 'start'; id: number; request: Omit<Request, 'body'>; hasBody: boolean; route: Route }
  | { type: 'pull' | 'cancel'; id: number }
  | { type: 'body'; id: number; chunk?: Uint8Array; failure?: { code: ErrorCode; message: string } };

export type FromWorker =
  | { type: 'ready' }
  | ShelfRequest
  | { type: 'child'; pid: number; alive: boolean }
  | { type: 'log'; entry: Parameters<FullLog> }
  | { type: 'head'; id: number; head: Omit<Response, 'body'>; body: Uint8Array | undefined }
  | { type: 'chunk'; id: number; chunk: Uint8Array | undefined; dependencies: Dependency[] }
  | { type: 'failed' | 'idle' | 'want-body'; id: number };

export interface WorkerData {
  /** The main thread writes the id of a job to stop here, where a busy worker can still see it. */
  readonly stop: Int32Array;
  readonly lastExtension: Uint8Array;
  readonly account: HeldAccount;
}

/** Bytes that can be handed over. They are copied if they may be cached, or are part of something larger. */
export function detached(body: Uint8Array | string, owned = false): Uint8Array<ArrayBuffer> {
  const bytes = typeof body === 'string' ? Buffer.from(body) : body;
  const movable = (owned || bytes !== body) && bytes.length === bytes.buffer.byteLength;
  return movable ? (bytes as Uint8Array<ArrayBuffer>) : new Uint8Array(bytes);
}
