import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { isMainThread } from 'node:worker_threads';
import { ensure, merged } from '../base/collections.js';
import { explain, HgwebError, isTransient, systemCode } from '../base/errors.js';
import type { FullLog } from '../base/log.js';
import { commandLine } from '../base/system/programs.js';
import { asByteString } from '../base/text/bytes.js';
import type { Stopwatch } from '../base/work/stopwatch.js';
import { workersOf, type Config } from '../config/config.js';
import type { SharedLayers } from '../config/layers.js';
import type { Links } from '../http/links.js';
import { clientOf, type Body, type Request } from '../http/message.js';
import { begin } from '../http/streams.js';
import { inheritedEnvironment, requestVariables, wsgiVariables } from './environment.js';
import { ATTEMPTS, ProcessJob, ProcessLost, type Head, type JobOrder, type Transaction } from './job.js';
import { ProcessPool } from './pool.js';
import { Processes, type HandoverKind } from './processes.js';
import { recoverAfter } from './recovery.js';
import {
  launchFor,
  repositorySettings,
  switchedOff,
  type HgRepository,
  type HgSetting,
  type Launch,
  type Python,
} from './setup.js';

const JOBS_OF_A_PROCESS = 10_000;
const PROBE_MS = 60_000;

/** What some Python extensions were found to change. */
export interface Findings {
  /** Why the probe failed. */
  readonly unknown?: string;
  readonly failed?: readonly string[];
  readonly pages?: readonly string[];
  /** The web commands that they add. */
  readonly commands?: readonly string[];
  readonly wire?: readonly string[];
  /** An extension has a `reposetup`, so the findings may differ for another repository. */
  readonly perRepository?: boolean;
}

/** An authorized request of the `hg` client, for Mercurial to answer. */
export interface Handover {
  readonly request: Request;
  readonly command: string;
  readonly links: Links;
  readonly kind: HandoverKind;
  readonly mayPush: boolean;
  /** We pass Mercurial the view, not the `access-hidden` parameter, so that our rule decides under any version. */
  readonly withHidden: boolean;
  readonly onlyReads: boolean;
  /** Whether the site has other repositories. */
  readonly sharing: boolean;
  readonly log: FullLog;
  /** Aborts when the client has left. */
  readonly signal?: AbortSignal;
  readonly stopwatch?: Stopwatch;
  /** Called after each wait. Returns a key for the store and the settings, or throws if the authorization is stale. */
  readonly confirm: () => Promise<string>;
  /** Called when a transaction of the request's own has been committed. */
  readonly committed?: (transaction: Transaction) => void;
}

export class NotInstalled extends Error {}

function startFailure(error: unknown): unknown {
  if (!systemCode(error) || error instanceof HgwebError) return error;
  if (systemCode(error) === 'ENOENT') return new NotInstalled();
  const code = isTransient(error) ? 'busy' : 'internal';
  return new HgwebError(code, 'Mercurial could not be started on the server', explain(error));
}

/** Runs Mercurial for one site. A process starts when a request needs one, or for `keepReady`. */
export class Mercurial {
  private readonly pool: ProcessPool;
  private readonly slots: number;
  private readonly prepared = new WeakMap<HgRepository, { launch: Launch; settings: HgSetting[] }>();

  constructor(
    private readonly config: Config,
    private readonly layers: SharedLayers,
    private readonly processes: Processes,
  ) {
    this.slots = config.get('web.max-handovers') * Math.max(1, workersOf(config));
    const limits = {
      processes: Object.keys(processes.semaphores).length * this.slots,
      idleMs: config.get('web.handover-idle') * 1000,
      size: config.get('web.handover-memory'),
      jobs: JOBS_OF_A_PROCESS,
      lingerMs: config.get('web.handover-timeout') * 1000,
    };
    this.pool = new ProcessPool(limits, processes);
    if (!isMainThread) this.pool.retire();
  }

  private prepare(subject: HgRepository): { launch: Launch; settings: HgSetting[] } {
    return ensure(this.prepared, subject, () => ({
      launch: launchFor(this.config.get('web.hg'), this.layers, subject),
      settings: repositorySettings(subject),
    }));
  }

  private orderFor(subject: HgRepository, message: object, state = '', withHidden = false): JobOrder {
    const settings = withHidden ? repositorySettings(subject, withHidden) : this.prepare(subject).settings;
    // A process keeps a repository open with the settings that it was first given.
    const repository = { root: asByteString(subject.root), settings, state: `${state} ${withHidden}` };
    return {
      message: { ...message, repository },
      timeoutMs: this.config.get('web.handover-timeout') * 1000,
      graceMs: this.config.get('web.deadline') * 1000,
    };
  }

  /** Starts a job. The process returns to the pool when the job ends, even if nobody reads the output. */
  private async begin(launch: Launch, log: FullLog | undefined, order: () => Promise<JobOrder>): Promise<ProcessJob> {
    const child = await this.pool.take(launch, log);
    try {
      const job = new ProcessJob(child, await order());
      void job.ended.then((result) => this.pool.give(child, result instanceof ProcessLost ? undefined : result));
      return job;
    } catch (error) {
      this.pool.give(child);
      throw error;
    }
  }

  private async beginAnswer(subject: HgRepository, handover: Handover): Promise<ProcessJob> {
    const { request, command, links, mayPush, log, signal, confirm, committed } = handover;
    const { body } = request;
    const { launch } = this.prepare(subject);
    const variables = requestVariables(request, command, links);
    const groups = request.groups?.map((name) => asByteString(`@${name}`)) ?? [];
    const message = {
      kind: 'answer',
      command,
      variables,
      wsgi: wsgiVariables(request),
      mayPush,
      groups,
      hasBody: !!body,
    };
    const mayWrite = mayPush && !handover.onlyReads;
    const more = { body, committed, isUnwanted: mayWrite ? undefined : () => signal?.aborted === true };
    const job = await this.begin(launch, log, async () =>
      merged(this.orderFor(subject, message, await confirm(), handover.withHidden), more),
    );

    const rollBack = async (): Promise<unknown> =>
      (await this.begin(launch, log, async () => this.orderFor(subject, { kind: 'recover' }))).outcome();
    if (mayWrite) void recoverAfter(job, subject.layout.store, rollBack, log);
    void job.ended.then((result) => result instanceof ProcessLost && this.processes.stats.failures++);
    return job;
  }

  /** Waits for a slot, and has Mercurial answer the request. A short body is returned as a buffer. */
  async answer(subject: HgRepository, handover: Handover): Promise<Head & { body: Body }> {
    const { config, slots } = this;
    const { stats, semaphores } = this.processes;
    const { kind, sharing, signal, stopwatch } = handover;
    const claim = { repository: subject.root, slots, sharing };
    const [timeoutMs, limit] = [config.get('web.deadline') * 1000, config.get('web.queue-size')];
    stopwatch?.switchTo('queued');
    await semaphores[kind].acquire(claim, { client: clientOf(handover.request), timeoutMs, limit, signal });
    stopwatch?.switchTo('work');
    let job: ProcessJob | undefined;
    try {
      await handover.confirm();
      stats.requests++;
      for (let attempt = 1; ; attempt++) {
        try {
          job = await this.beginAnswer(subject, handover);
          const body = await begin(job.output());
          return { ...(job.head as Head), body };
        } catch (error) {
          if (!(error instanceof ProcessLost && error.isRepeatable) || attempt === ATTEMPTS) throw startFailure(error);
        }
      }
    } finally {
      void (job?.ended ?? Promise.resolve()).then(() => {
        stopwatch?.switchTo();
        semaphores[kind].release(claim);
      });
    }
  }

  /** Keeps a process ready for this repository's pushes, unless one is kept for another repository already. */
  keepReady(subject: HgRepository, log: FullLog): void {
    this.pool.keepReady(this.prepare(subject).launch, log);
  }

  /** Finds out what some of a repository's extensions change, in a process that has not loaded them. */
  async probe(subject: HgRepository, suspects: readonly Python[]): Promise<Findings> {
    const program = this.config.get('web.hg');
    const off = switchedOff(suspects);
    const message = {
      kind: 'probe',
      repository: { root: asByteString(subject.root), settings: [...repositorySettings(subject), ...off] },
      suspects: suspects.map(({ name, path }) => [asByteString(name), asByteString(path)]),
    };
    try {
      const launch = { ...launchFor(program, this.layers, subject, off), sharesErrorLog: false };
      const job = await this.begin(launch, undefined, async () => ({
        message,
        timeoutMs: PROBE_MS,
        graceMs: PROBE_MS,
      }));
      return (await job.outcome()).findings as Findings;
    } catch (error) {
      if (isTransient(error)) throw error;
      // Mercurial follows an error with a hint in brackets.
      const cause = (detail = ''): string | undefined => detail.split('\n').findLast((line) => !line.startsWith('('));
      if (error instanceof HgwebError) return { unknown: cause(error.detail), perRepository: true };
      return { unknown: `${program} cannot be started: ${systemCode(error)}` };
    }
  }

  /** Runs a command for the operator, with the operator's own settings. Throws with Mercurial's error output. */
  async run(args: readonly string[]): Promise<void> {
    const env = { ...inheritedEnvironment(), HGPLAIN: '1' };
    try {
      const line = commandLine(this.config.get('web.hg'), ['--noninteractive', '--quiet', ...args]);
      await promisify(execFile)(line.file, line.args, { ...line.options, env });
    } catch (error) {
      const complaint = (error as { stderr?: string }).stderr?.trim().replaceAll('\n', ' ');
      const isMissing = systemCode(error) === 'ENOENT';
      throw new Error(isMissing ? 'Mercurial is not installed' : complaint || explain(error), { cause: error });
    }
  }

  /** Ends each process as soon as it is idle. Requests are still answered, but no idle process is retained. */
  retire(): void {
    this.pool.retire();
  }
}
