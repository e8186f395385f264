import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { ensure } from '../base/collections.js';
import { noteGarbage } from '../base/memory/budget.js';
import { runTask, Slice } from '../base/work/interrupt.js';
import { Queue } from '../base/work/queue.js';
import { Resources, useResources } from '../base/work/resources.js';
import type { Stopwatch } from '../base/work/stopwatch.js';
import type { Answer } from '../http/answer.js';
import { isStream } from '../http/message.js';
import { discard, readWhole, watched } from '../http/streams.js';
import { Backoff } from './backoff.js';
import { QUEUE_ERRORS, type InlineTerms, type JobOutput, type Submission } from './submission.js';

/** How long one job may block the main thread. */
const SLICE_MS = 100;
/** Jobs run back to back for this long, before the event loop attends to the sockets. */
const TURN_MS = 5;
/** Between two attempts at one job. It is enough for another client to connect and be answered. */
const PAUSE_MS = 5;
/** Code is slow until V8 has compiled it, and a new worker would be slower still. So this many late jobs are retried. */
const WARM_UP_RETRIES = 5;
const INDEX_WAIT_MS = 1000;
/** A body of a known size up to this is read whole within the slice. */
const LARGEST_BODY = 3 << 20;
/** How many streams the main thread may produce at once. */
const MOST_STREAMS = 2;

/** Runs short jobs on the main thread, as the trip to a worker and back costs more than most pages. */
export class InlineRunner {
  readonly queue: Queue<object>;
  private readonly backoffs = new WeakMap<object, Backoff>();
  private isTurnScheduled = false;
  private turnEnds = 0;
  private retries = WARM_UP_RETRIES;
  private streams = 0;

  constructor(private readonly resources: Resources) {
    this.queue = new Queue(resources.clock, QUEUE_ERRORS);
  }

  private scheduleTurn(): void {
    if (this.isTurnScheduled || this.queue.size() === 0) return;
    this.isTurnScheduled = true;
    setImmediate(() => {
      this.isTurnScheduled = false;
      this.turnEnds = performance.now() + TURN_MS;
      this.queue.take();
      this.scheduleTurn();
    });
  }

  /** Each chunk is produced in a turn of its own, and so within no other job's slice. */
  private streamed(body: AsyncIterable<Uint8Array>, stopwatch?: Stopwatch): AsyncIterable<Uint8Array> {
    const source = body[Symbol.asyncIterator]();
    const next = async (): Promise<IteratorResult<Uint8Array>> => {
      await nextTurn();
      useResources(this.resources);
      stopwatch?.switchTo('work');
      const result = await source.next();
      stopwatch?.switchTo();
      noteGarbage(result.done ? 0 : result.value.length);
      return result;
    };
    this.streams++;
    const chunks = { [Symbol.asyncIterator]: () => ({ next, return: source.return?.bind(source) }) };
    return watched(chunks, { ended: () => this.streams-- });
  }

  /** The output in a form that this thread can send. Undefined if its body is an expensive stream, or fails. */
  private async finished<Output extends JobOutput & Partial<Answer>>(
    output: Output,
    stopwatch?: Stopwatch,
  ): Promise<Output | undefined> {
    const { body = '', headers, file, hasQuickChunks } = output;
    if (!isStream(body) || file) return output;
    if (hasQuickChunks && this.streams < MOST_STREAMS) return { ...output, body: this.streamed(body, stopwatch) };
    if (Number(headers?.['content-length']) <= LARGEST_BODY) {
      const whole = await readWhole(body).catch(() => undefined);
      return whole && { ...output, body: whole };
    }
    await discard(body);
    return undefined;
  }

  /** Undefined if the job was abandoned. */
  private async attempt<Output extends JobOutput>(job: Submission<Output>, slice: Slice): Promise<Output | undefined> {
    try {
      const output = await job.run();
      if (!slice.outcome) return await this.finished(output, job.stopwatch);
      await discard(output.body ?? '');
    } catch (error) {
      if (!slice.outcome) throw error;
    }
    return undefined;
  }

  /** Whether an abandoned job should be tried here again, which is so only while this thread warms up. */
  private async isWorthRetrying({ outcome, prepare }: Slice): Promise<boolean> {
    // Loading an index from disk is quicker than starting a worker, which would read the history a second time.
    const fetches = [...this.resources.indexFetches].map((fetch) => fetch.catch(() => false));
    const found = await Promise.race([Promise.all(fetches), sleep(INDEX_WAIT_MS, [false], { ref: false })]);
    if (found.includes(true)) return true;
    if (outcome !== 'unprepared' && !(outcome === 'late' && this.retries-- > 0)) return false;
    await sleep(PAUSE_MS);
    if (!prepare) return true;
    prepare();
    await sleep(PAUSE_MS);
    return true;
  }

  /** Undefined if a worker must run the job. */
  async run<Output extends JobOutput>(job: Submission<Output>, terms: InlineTerms): Promise<Output | undefined> {
    const backoff = ensure(this.backoffs, terms.owner, () => new Backoff());
    if (backoff.skips(terms.kind)) return undefined;
    for (;;) {
      job.stopwatch?.switchTo('queued');
      const turn = this.queue.wait(job, { group: job.lane, client: job.client });
      this.scheduleTurn();
      await turn;
      job.signal?.throwIfAborted();

      job.stopwatch?.switchTo('work');
      const slice = new Slice(performance.now() + SLICE_MS);
      const output = await runTask(this.resources, slice, () => this.attempt(job, slice));
      // The next job starts once this one's response has been written.
      if (performance.now() < this.turnEnds) process.nextTick(() => this.queue.take());
      if (output) {
        job.stopwatch?.switchTo();
        backoff.succeeded(terms.kind);
        return output;
      }
      if (await this.isWorthRetrying(slice)) continue;
      if (!(terms.isSometimesLong && slice.outcome === 'long')) backoff.failed(terms.kind);
      return undefined;
    }
  }
}
