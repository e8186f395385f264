import { ensure } from '../base/collections.js';
import type { FullLog } from '../base/log.js';
import { Child } from './child.js';
import { ProcessJob, type Outcome } from './job.js';
import { Processes, ProcessStats } from './processes.js';
import type { Launch } from './setup.js';

/** Starting a process costs as much as a hundred polls, so a request first waits this long for a busy process. */
const WAIT_BEFORE_START_MS = 250;
const STARTING_AT_ONCE = 2;
const START_MS = 60_000;

export interface PoolLimits {
  /** At this many processes, an idle process is stopped before a new one starts. */
  readonly processes: number;
  readonly idleMs: number;
  readonly size: number;
  readonly jobs: number;
  /** How long threads that a request left running may continue. */
  readonly lingerMs: number;
}

type State = keyof ProcessStats['processes'];

interface PooledProcess {
  readonly launch: Launch;
  state: State;
  child?: Child;
  timer?: NodeJS.Timeout;
}

interface Starter {
  readonly launch: Launch;
  readonly log: FullLog | undefined;
}

interface Borrower extends Starter {
  readonly since: number;
  resolve(child: Child): void;
  reject(error: unknown): void;
}

/** The Mercurial processes of one configuration. Each serves requests with one launch key. */
export class ProcessPool {
  /** The process that has been idle longest comes first. */
  private readonly members = new Set<PooledProcess>();
  private readonly borrowers = new Map<string, Borrower[]>();
  private reminder: NodeJS.Timeout | undefined;
  private reusesIdle = true;
  /** What `keepReady` was first given. It is null if that failed to start. */
  private standby: Starter | null | undefined;

  constructor(
    private readonly limits: PoolLimits,
    private readonly processes: Processes,
  ) {}

  private all(state: State, key?: string): PooledProcess[] {
    return [...this.members].filter((member) => member.state === state && (!key || member.launch.key === key));
  }

  private remove(member: PooledProcess): void {
    clearTimeout(member.timer);
    if (this.members.delete(member)) this.processes.stats.processes[member.state]--;
  }

  private put(member: PooledProcess, state: State): void {
    this.remove(member);
    member.state = state;
    this.members.add(member);
    this.processes.stats.processes[state]++;
  }

  private stop(member: PooledProcess, timeoutMs?: number): void {
    this.remove(member);
    member.child?.stop(timeoutMs);
  }

  private nextBorrower(key: string): Borrower | undefined {
    const borrowers = this.borrowers.get(key);
    if (borrowers?.length === 1) this.borrowers.delete(key);
    return borrowers?.shift();
  }

  private lend(member: PooledProcess, log: FullLog | undefined): Child {
    const child = member.child as Child;
    this.put(member, 'busy');
    child.hold(true);
    child.log = log;
    return child;
  }

  private offer(member: PooledProcess): void {
    const borrower = this.nextBorrower(member.launch.key);
    if (borrower) return borrower.resolve(this.lend(member, borrower.log));
    if (!this.reusesIdle) return this.stop(member);
    this.put(member, 'idle');
    member.child?.hold(false);
    const isUnusedStandby = member.child?.jobs === 1 && member.launch.key === this.standby?.launch.key;
    if (isUnusedStandby && this.all('idle', member.launch.key).length === 1) return;
    member.timer = setTimeout(() => {
      this.stop(member);
      this.supply();
    }, this.limits.idleMs).unref();
  }

  private async start({ launch, log }: Starter): Promise<void> {
    const [longestIdle] = this.members.size >= this.limits.processes ? this.all('idle') : [];
    if (longestIdle) this.stop(longestIdle);
    const member: PooledProcess = { launch, state: 'starting' };
    this.put(member, 'starting');
    try {
      const child = await Child.spawn(launch, this.processes);
      this.processes.stats.starts++;
      member.child = child;
      child.log = log;
      void child.ended.then(() => member.state === 'idle' && this.remove(member));
      await new ProcessJob(child, { message: launch.setup, timeoutMs: START_MS, graceMs: START_MS }).outcome();
      this.offer(member);
    } catch (error) {
      this.stop(member);
      if (launch.key === this.standby?.launch.key) this.standby = null;
      // With no busy process to wait for, the other waiters would hit the same error one after another.
      const borrowers = this.borrowers.get(launch.key) ?? [];
      const failed = borrowers.splice(0, this.all('busy', launch.key).length > 0 ? 1 : Infinity);
      if (borrowers.length === 0) this.borrowers.delete(launch.key);
      for (const borrower of failed) borrower.reject(error);
    }
    this.supply();
  }

  private replaceStandby(): void {
    const { standby, members } = this;
    if (!standby || !this.reusesIdle || members.size >= this.limits.processes) return;
    if (![...members].some(({ launch }) => launch.key === standby.launch.key)) void this.start(standby);
  }

  /** Starts processes for waiters that have no busy process to wait for, or have waited long enough. */
  private supply(): void {
    const now = performance.now();
    for (const [key, borrowers] of this.borrowers) {
      const starting = this.all('starting', key).length;
      const isFirst = starting + this.all('busy', key).length === 0;
      const due = borrowers.filter(({ since }, i) => (isFirst && i === 0) || now - since >= WAIT_BEFORE_START_MS);
      for (const borrower of due.slice(starting, STARTING_AT_ONCE)) void this.start(borrower);
    }
    this.replaceStandby();
    if (this.borrowers.size === 0 || this.reminder) return;
    this.reminder = setTimeout(() => {
      this.reminder = undefined;
      this.supply();
    }, WAIT_BEFORE_START_MS / 2);
  }

  /** From now on, there is always a process with this launch key. Only the first call has an effect. */
  keepReady(launch: Launch, log: FullLog): void {
    if (this.standby !== undefined || this.limits.idleMs === 0) return;
    this.standby = { launch: { ...launch, setup: { ...launch.setup, isStandby: true } }, log };
    this.supply();
  }

  /** Prefers the most recently used process: its caches are warmest, and the others can time out. */
  async take(launch: Launch, log?: FullLog): Promise<Child> {
    const idle = this.all('idle', launch.key).findLast(({ child }) => !child?.exit);
    if (idle) return this.lend(idle, log);
    return new Promise((resolve, reject) => {
      ensure(this.borrowers, launch.key, () => []).push({ launch, log, since: performance.now(), resolve, reject });
      this.supply();
    });
  }

  /** Takes a process back, with the outcome of its job if it had one. */
  give(child: Child, outcome?: Outcome): void {
    const member = [...this.members].find((known) => known.child === child) as PooledProcess;
    const isSpent = outcome && (outcome.unfit || outcome.size > this.limits.size || child.jobs > this.limits.jobs);
    if (outcome?.lingers) this.stop(member, this.limits.lingerMs);
    else if (isSpent || child.mustStop || child.exit) this.stop(member);
    else this.offer(member);
    this.supply();
  }

  /** From now on, each process exits as soon as no request is waiting for it. */
  retire(): void {
    this.reusesIdle = false;
    for (const member of this.all('idle')) this.stop(member);
  }
}
