import { rm } from 'node:fs';
import { HgwebError, Rewritten } from '../base/errors.js';
import { noteGarbage } from '../base/memory/budget.js';
import { EMPTY, type Node, type Rev } from '../base/text/bytes.js';
import type { Child, Listener } from './child.js';
import { FROM_MERCURIAL } from './frames.js';

const WATCH_MS = 500;
/** How many processes are tried for a job, if each dies before the job has had an effect. */
export const ATTEMPTS = 3;

export interface Head {
  readonly status: string;
  readonly type: string;
  /** The name of a hook that rejected the request, or a part of it. */
  readonly hook: string | null;
}

/** What Mercurial reports at the end of a job. */
export interface Outcome {
  /** The process's resident size, in bytes. */
  readonly size: number;
  /** The process must not be given another job. */
  readonly unfit?: boolean;
  /** The job left a thread running, which must not see the next request. The process exits when the thread ends. */
  readonly lingers?: boolean;
  /** The process could not roll its transaction back, and has left the journal. */
  readonly abandoned?: boolean;
  readonly rewritten?: boolean;
  /** A traceback. */
  readonly failure?: string;
  readonly findings?: object;
}

/** What one transaction of a push has changed. It names secret and hidden changesets too. */
export interface Transaction {
  /** The rev of the first added changeset. */
  readonly first: Rev;
  readonly added: readonly Node[];
  readonly bookmarks: readonly [name: string, old: Node | null, now: Node | null][];
  /** The runs of revs whose phase has moved. */
  readonly phases: readonly [first: Rev, last: Rev, old: number, now: number][];
  /** The number of new obsolescence markers. */
  readonly markers: number;
  /** The number of older markers, if there are new ones. */
  readonly markersBefore?: number | null;
}

export interface JobOrder {
  readonly message: object;
  readonly body?: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  /** How long the job may make no progress. */
  readonly timeoutMs: number;
  /** How long the job may take to begin, or may run on after its client has left. */
  readonly graceMs: number;
  /** Set only for a read-only job. A job that writes may always finish. */
  readonly isUnwanted?: () => boolean;
  readonly committed?: (transaction: Transaction) => void;
}

/** The process exited before it finished its job. */
export class ProcessLost extends HgwebError {
  constructor(
    message: string,
    detail: string,
    /** The job had not begun, and the process did not simply fail to start, so another process may retry the job. */
    readonly isRepeatable: boolean,
  ) {
    super('internal', message, detail);
  }
}

/** One job on one process. The process is interrupted if it hangs. */
export class ProcessJob implements Listener {
  head: Head | undefined;
  /** Settles when the process is free, which may be before the last chunks are read. */
  readonly ended: Promise<Outcome | ProcessLost>;
  private result: Outcome | ProcessLost | undefined;
  private settle!: (result: Outcome | ProcessLost) => void;
  private readonly chunks: Buffer[] = [];
  private readonly temporaryFiles: Buffer[] = [];
  private wake: (() => void) | undefined;
  private hasBegun = false;
  private movedAt = performance.now();
  private unwantedSince: number | undefined;
  private whyInterrupted: string | undefined;
  private readonly watch = setInterval(() => this.check(), WATCH_MS).unref();

  constructor(
    private readonly child: Child,
    private readonly order: JobOrder,
  ) {
    this.ended = new Promise((resolve) => (this.settle = resolve));
    child.listener = this;
    child.errorOutput = '';
    if (child.exit) void child.ended.then(() => this.onExit());
    else child.send('job', Buffer.from(JSON.stringify(order.message)));
  }

  onFrame(letter: string, payload: Buffer): void {
    if (letter === FROM_MERCURIAL.pulse) return;
    this.movedAt = performance.now();
    if (letter === FROM_MERCURIAL.begun) this.begin();
    else if (letter === FROM_MERCURIAL.head) this.head = JSON.parse(payload.toString()) as Head;
    else if (letter === FROM_MERCURIAL.data) this.chunks.push(payload);
    else if (letter === FROM_MERCURIAL.committed) this.order.committed?.(JSON.parse(payload.toString()) as Transaction);
    else if (letter === FROM_MERCURIAL.temporary) this.temporaryFiles.push(payload);
    else this.end(JSON.parse(payload.toString()) as Outcome);
    this.wake?.();
  }

  onExit(): void {
    const { exit, errorOutput } = this.child;
    for (const path of this.temporaryFiles) rm(path, { force: true }, () => undefined);
    const how = this.whyInterrupted ?? `it ended with ${exit?.signal ?? `code ${exit?.code}`}`;
    const message = this.whyInterrupted ? 'Mercurial did not answer in time' : 'Mercurial failed on the server';
    const wasEnded = this.whyInterrupted !== undefined || exit?.signal != null || this.child.jobs > 0;
    this.end(
      new ProcessLost(message, [how, errorOutput.trim()].filter(Boolean).join('; '), !this.hasBegun && wasEnded),
    );
    this.wake?.();
  }

  private end(result: Outcome | ProcessLost): void {
    if (this.result) return;
    this.result = result;
    this.child.listener = undefined;
    this.child.jobs++;
    clearInterval(this.watch);
    this.settle(result);
  }

  private begin(): void {
    this.hasBegun = true;
    if (this.order.body) void this.feed(this.order.body);
  }

  private async feed(body: NonNullable<JobOrder['body']>): Promise<void> {
    try {
      for await (const chunk of body) {
        if (this.result) return;
        this.movedAt = performance.now();
        if (chunk.length === 0) continue;
        await new Promise<void>((written) => this.child.send('body', chunk, () => written()));
      }
    } catch {
      // The body ends early, and Mercurial rolls its transaction back by itself.
    }
    if (!this.result) this.child.send('body', EMPTY);
  }

  private check(): void {
    const { timeoutMs, graceMs, isUnwanted } = this.order;
    const now = performance.now();
    if (isUnwanted?.()) this.unwantedSince ??= now;
    const seconds = (ms: number): string => `${Math.round(ms / 1000)} s`;
    if (now - this.movedAt > timeoutMs) this.interrupt(`it made no progress for ${seconds(timeoutMs)}`);
    else if (!this.hasBegun && now - this.movedAt > graceMs) this.interrupt(`it did not begin in ${seconds(graceMs)}`);
    else if (now - (this.unwantedSince ?? now) > graceMs) this.interrupt('it went on after its client had left');
  }

  private interrupt(why: string): void {
    clearInterval(this.watch);
    this.whyInterrupted = why;
    this.child.mustStop = true;
    this.child.interrupt();
  }

  /** Throws unless the job has succeeded. */
  async outcome(): Promise<Outcome> {
    const result = await this.ended;
    if (result instanceof ProcessLost) throw result;
    if (result.rewritten) throw new Rewritten();
    if (result.failure) throw new HgwebError('internal', 'Mercurial failed on the server', result.failure);
    return result;
  }

  /** The response's body. If the reader leaves after it has started, Mercurial is told to stop. */
  async *output(): AsyncGenerator<Buffer> {
    try {
      for (;;) {
        const chunk = this.chunks.shift();
        if (chunk) {
          this.movedAt = performance.now();
          if (!this.result) this.child.send('more');
          noteGarbage(chunk.length);
          yield chunk;
        } else if (this.result) return void (await this.outcome());
        else await new Promise<void>((resolve) => (this.wake = resolve));
      }
    } finally {
      if (!this.result) this.child.send('stop');
      if (this.order.isUnwanted) this.unwantedSince ??= performance.now();
    }
  }
}
