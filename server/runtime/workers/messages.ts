import type { Dependency } from '../../base/disk/dependencies.js';
import type { ErrorCode } from '../../base/errors.js';
import type { FullLog } from '../../base/log.js';
import { Ledger } from '../../base/memory/ledger.js';
import type { MemoryPlan } from '../../config/memory.js';
import type { SiteSpec } from '../../site/site-spec.js';
import type { JobOutput } from '../submission.js';
import type { IndexReply, IndexRequest } from './remote-index-store.js';

/*
 * The messages between the main thread and a worker. Bodies move one chunk at a time and only on demand, in both
 * directions. `start` and `pull` each give the worker one task, which ends with a reply or, if the job is waiting for
 * I/O, with `idle`. A chunk comes with the dependencies that its stream has gained since the last message.
 */
export type ToWorker =
  | { type: 'load'; spec: SiteSpec; memory: MemoryPlan }
  | { type: 'cache-size'; bytes: number }
  | IndexReply
  | { type: 'start'; id: number; description: unknown; hasBody: boolean }
  | { type: 'pull' | 'cancel'; id: number }
  | { type: 'body'; id: number; chunk?: Uint8Array; failure?: { code: ErrorCode; message: string } };

/** What a worker says about a job. */
export type JobMessage =
  | { type: 'output'; id: number; output: JobOutput; isStream: boolean }
  | { type: 'chunk'; id: number; chunk: Uint8Array | undefined; dependencies: Dependency[] }
  | { type: 'failed' | 'idle' | 'want-body'; id: number };

export type FromWorker =
  | JobMessage
  | IndexRequest
  | { type: 'ready' }
  | { type: 'process'; pid: number; isBusy: boolean }
  | { type: 'log'; entry: Parameters<FullLog> };

export interface WorkerData {
  /** The main thread writes here the id of a job to cancel, as a busy worker reads no messages. */
  readonly cancelled: Int32Array;
  readonly lastExtension: Uint8Array;
  /** The memory ledger, and this thread's row in it. */
  readonly counters: Ledger['counters'];
  readonly thread: number;
}

/** A copy that can be transferred to another thread. The original may be cached, or be part of a larger buffer. */
export function transferable(body: Uint8Array | string): Uint8Array<ArrayBuffer> {
  return typeof body === 'string' ? new TextEncoder().encode(body) : new Uint8Array(body);
}
