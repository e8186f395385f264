import { ensure } from '../base/collections.js';
import type { FullLog } from '../base/log.js';
import { Child } from './child.js';
import { ProcessJob, type Outcome } from './job.js';
import { Processes, ProcessStats } from './processes.js';
import type { Launch } from './setup.js';

/** A start costs as much as a hundred polls, so a request first waits this long for a process that is at work. */
const PATIENCE_MS = 250;
const STARTING_AT_ONCE = 2;
const START_MS = 60_000;

export interface PoolLimits {
  /** Beyond this many processes, an idle one makes room for a new one. */
  readonly processes: number;
  readonly idleMs: number;
  readonly size: number;
  readonly jobs: number;
  /** For how long the threads that a request has left may go on. */
  readonly lingerMs: number;
}

type State = keyof ProcessStats['processes'];

interface Member {
  readonly launch: Launch;
  state: State;
  child?: Child;
  timer?: NodeJS.Timeout;
}

interface Asker {
  readonly launch: Launch;
  readonly log: FullLog | undefined;
  readonly since: number;
  resolve(child: Child): void;
  reject(error: unknown): void;
}

/** The Mercurials of one configuration. Each starts when it is needed, and serves requests of one key. */
export class ProcessPool {
  /** The one that was idle longest comes first. */
  private readonly members = new Set<Member>();
  private readonly askers = new Map<string, Asker[]>();
  private reminder: NodeJS.Timeout | undefined;
  private keeps = true;

  constructor(
    private readonly limits: PoolLimits,
    private readonly processes: Processes,
  ) {}

  private all(state: State, key?: string): Member[] {
    return [...this.members].filter((member) => member.state === state && (!key || member.launch.key === key));
  }

  private remove(member: Member): void {
    clearTimeout(member.timer);
    if (this.members.delete(member)) this.processes.stats.processes[member.state]--;
  }

  private put(member: Member, state: State): void {
    this.remove(member);
    member.state = state;
    this.members.add(member);
    this.processes.stats.processes[state]++;
  }

  private dismiss(member: Member, patienceMs?: number): void {
    this.remove(member);
    member.child?.dismiss(patienceMs);
  }

  private nextAsker(key: string): Asker | undefined {
    const askers = this.askers.get(key);
    if (askers?.length === 1) this.askers.delete(key);
    return askers?.shift();
  }

  private lend(member: Member, log: FullLog | undefined): Child {
    const child = member.child as Child;
    this.put(member, 'busy');
    child.hold(true);
    child.log = log;
    return child;
  }

  private offer(member: Member): void {
    const asker = this.nextAsker(member.launch.key);
    if (asker) return asker.resolve(this.lend(member, asker.log));
    if (!this.keeps) return this.dismiss(member);
    this.put(member, 'idle');
    member.child?.hold(false);
    member.timer = setTimeout(() => this.dismiss(member), this.limits.idleMs).unref();
  }

  private async start({ launch, log }: Asker): Promise<void> {
    const [longestIdle] = this.members.size >= this.limits.processes ? this.all('idle') : [];
    if (longestIdle) this.dismiss(longestIdle);
    const member: Member = { launch, state: 'starting' };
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
      this.dismiss(member);
      // With none at work to wait for, the others would meet the same fault one after another.
      const askers = this.askers.get(launch.key) ?? [];
      const failed = askers.splice(0, this.all('busy', launch.key).length > 0 ? 1 : Infinity);
      if (askers.length === 0) this.askers.delete(launch.key);
      for (const asker of failed) asker.reject(error);
    }
    this.supply();
  }

  /** Starts processes for those who have none to wait for, or have waited long enough. */
  private supply(): void {
    const now = performance.now();
    for (const [key, askers] of this.askers) {
      const starting = this.all('starting', key).length;
      const isFirst = starting + this.all('busy', key).length === 0;
      const due = askers.filter(({ since }, i) => (isFirst && i === 0) || now - since >= PATIENCE_MS);
      for (const asker of due.slice(starting, STARTING_AT_ONCE)) void this.start(asker);
    }
    if (this.askers.size === 0 || this.reminder) return;
    this.reminder = setTimeout(() => {
      this.reminder = undefined;
      this.supply();
    }, PATIENCE_MS / 2);
  }

  /** The process that worked last has the warmest caches, and lets the others fall idle. */
  async take(launch: Launch, log?: FullLog): Promise<Child> {
    const idle = this.all('idle', launch.key).findLast(({ child }) => !child?.fate);
    if (idle) return this.lend(idle, log);
    return new Promise((resolve, reject) => {
      ensure(this.askers, launch.key, () => []).push({ launch, log, since: performance.now(), resolve, reject });
      this.supply();
    });
  }

  /** Takes a process back, with how its job ended if it had one. */
  give(child: Child, outcome?: Outcome): void {
    const member = [...this.members].find((known) => known.child === child) as Member;
    const isSpent = outcome && (outcome.unfit || outcome.size > this.limits.size || child.jobs > this.limits.jobs);
    if (outcome?.lingers) this.dismiss(member, this.limits.lingerMs);
    else if (isSpent || child.isUnfit || child.fate) this.dismiss(member);
    else this.offer(member);
    this.supply();
  }

  /** From now on, each ends as soon as nobody waits for it. */
  keepNone(): void {
    this.keeps = false;
    for (const member of this.all('idle')) this.dismiss(member);
  }
}
