import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import type { Dependency } from '../../base/disk/dependencies.js';
import { explain, HgwebError } from '../../base/errors.js';
import { surviveStrayFailures, type FullLog } from '../../base/log.js';
import { noteGarbage } from '../../base/memory/budget.js';
import { Ledger } from '../../base/memory/ledger.js';
import { systemClock } from '../../base/system/clock.js';
import { runTask, tookTooLong } from '../../base/work/interrupt.js';
import { Resources, useResources } from '../../base/work/resources.js';
import { limitsOf, type MemoryPlan } from '../../config/memory.js';
import { isStream } from '../../http/message.js';
import { discard } from '../../http/streams.js';
import { Processes } from '../../mercurial/processes.js';
import { traceCalls } from '../../registrar/attribution.js';
import type { SiteSpec } from '../../site/site-spec.js';
import type { JobOutput } from '../submission.js';
import { writeLastExtension } from './last-extension.js';
import { transferable, type FromWorker, type ToWorker, type WorkerData } from './messages.js';
import { RemoteIndexStore } from './remote-index-store.js';

/** What a worker thread does, which app/worker.ts supplies. */
export interface WorkerApplication {
  load(spec: SiteSpec, memory: MemoryPlan): Promise<void>;
  /** `description` is what `Submission.describe` returned on the main thread. */
  run(description: unknown, body: AsyncIterable<Uint8Array> | undefined): Promise<JobOutput>;
}

interface RunningJob {
  dependencies: readonly Dependency[];
  dependenciesSent: number;
  stream?: AsyncIterator<Uint8Array>;
  onBody?: (message: ToWorker & { type: 'body' }) => void;
}

const CUT_SHORT = { code: 'bad-request', message: "the request's body was cut short" } as const;

/** A worker thread's end of the protocol in messages.ts. */
export class WorkerServer {
  readonly resources: Resources;
  readonly processes = new Processes(systemClock, (pid, isBusy) => this.send({ type: 'process', pid, isBusy }));
  readonly log: FullLog = (...entry) => this.send({ type: 'log', entry });
  private readonly data = workerData as WorkerData;
  private readonly indexes = new RemoteIndexStore((request) => this.send(request));
  private readonly jobs = new Map<number, RunningJob>();
  private loading = Promise.resolve();

  constructor(private readonly application: WorkerApplication) {
    const { counters, thread, lastExtension } = this.data;
    this.resources = new Resources(systemClock, new Ledger(counters), thread);
    this.resources.indexes = this.indexes;
    this.resources.memory.garbage.runsFullCollections = true;
    useResources(this.resources);
    traceCalls((owner) => writeLastExtension(lastExtension, owner?.name));
    surviveStrayFailures(this.log);
    parentPort?.on('message', (message: ToWorker) => this.receive(message));
  }

  private send(message: FromWorker, bytes?: Uint8Array<ArrayBuffer>): void {
    (parentPort as MessagePort).postMessage(message, bytes ? [bytes.buffer] : []);
  }

  private receive(message: ToWorker): void {
    if (message.type === 'start') void this.task(message.id, () => this.start(message));
    else if (message.type === 'pull') void this.task(message.id, () => this.pull(message.id));
    else if (message.type === 'body') this.jobs.get(message.id)?.onBody?.(message);
    else if (message.type === 'cache-size') this.resources.cache.resize(message.bytes);
    else if (message.type === 'index') this.indexes.receive(message);
    else if (message.type === 'load') this.loading = this.load(message, this.loading);
    else this.finish(message.id);
  }

  /** Loads run in order, so that the newest configuration wins. */
  private async load({ spec, memory }: ToWorker & { type: 'load' }, previous: Promise<void>): Promise<void> {
    await previous;
    this.indexes.largest = memory.indexes;
    this.resources.memory.limits = limitsOf(memory);
    try {
      await this.application.load(spec, memory);
      this.send({ type: 'ready' });
    } catch (error) {
      this.log('error', `a worker could not start: ${explain(error)}`);
      process.exit(1); // It ends only this thread, which is then replaced.
    }
  }

  private async task(id: number, work: () => Promise<void>): Promise<void> {
    const { cancelled, lastExtension } = this.data;
    lastExtension.fill(0);
    try {
      await runTask(
        this.resources,
        () => Atomics.load(cancelled, 0) === id,
        work,
        () => this.send({ type: 'idle', id }),
      );
    } catch {
      this.finish(id); // The application has logged why.
      this.send({ type: 'failed', id });
    }
  }

  private async *requestBody(id: number, job: RunningJob): AsyncGenerator<Uint8Array> {
    for (;;) {
      if (!this.jobs.has(id)) throw new HgwebError(CUT_SHORT.code, CUT_SHORT.message);
      const { chunk, failure } = await new Promise<ToWorker & { type: 'body' }>((resolve) => {
        job.onBody = resolve;
        this.send({ type: 'want-body', id });
      });
      if (failure) throw new HgwebError(failure.code, failure.message);
      if (!chunk) return;
      noteGarbage(chunk.length);
      yield chunk;
    }
  }

  private finish(id: number): void {
    const job = this.jobs.get(id);
    this.jobs.delete(id);
    job?.onBody?.({ type: 'body', id, failure: CUT_SHORT });
    job?.stream?.return?.().catch(() => undefined);
  }

  private async start({ id, description, hasBody }: ToWorker & { type: 'start' }): Promise<void> {
    const job: RunningJob = { dependencies: [], dependenciesSent: 0 };
    this.jobs.set(id, job);
    const { body, ...rest } = await this.application.run(description, hasBody ? this.requestBody(id, job) : undefined);
    if (!this.jobs.has(id)) {
      await discard(body ?? '');
      throw tookTooLong();
    }
    job.dependencies = rest.dependencies ?? [];
    job.dependenciesSent = job.dependencies.length;
    let bytes: Uint8Array<ArrayBuffer> | undefined;
    if (body !== undefined && isStream(body)) job.stream = body[Symbol.asyncIterator]();
    else if (body !== undefined) bytes = transferable(body);
    if (!job.stream) this.finish(id);
    this.send({ type: 'output', id, output: { ...rest, body: bytes }, isStream: !!job.stream }, bytes);
  }

  private async pull(id: number): Promise<void> {
    const job = this.jobs.get(id);
    const next = await job?.stream?.next();
    const dependencies = job?.dependencies.slice(job.dependenciesSent) ?? [];
    if (job) job.dependenciesSent += dependencies.length;
    const chunk = next?.done === false ? transferable(next.value) : undefined;
    if (!chunk) this.finish(id);
    noteGarbage(chunk?.length ?? 0);
    this.send({ type: 'chunk', id, chunk, dependencies }, chunk);
  }
}
