import { spawn, type ChildProcessByStdio, type StdioOptions } from 'node:child_process';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import type { FullLog } from '../base/log.js';
import { commandLine } from '../base/system/programs.js';
import { encodeFrame, FrameReader, type TO_MERCURIAL } from './frames.js';
import { Processes } from './processes.js';
import type { Launch } from './setup.js';
import { ROLLBACK_MS, signalWithHooks } from './signals.js';

const ERROR_OUTPUT_KEPT = 4096;
/** This many lines at once are logged as one record, so that a noisy hook cannot block the main thread. */
const FLOOD_LINES = 100;
const LONGEST_LINE = 1 << 16;
/** How long to wait for output after the process exits. A process that it started may hold the pipes for ever. */
const LAST_OUTPUT_MS = 100;

type Running = ChildProcessByStdio<Socket, Socket, Socket | null>;

export interface Listener {
  onFrame(letter: string, payload: Buffer): void;
  onExit(): void;
}

/** One running Mercurial process. */
export class Child {
  listener: Listener | undefined;
  /** Receives what the process and its hooks print, as hgweb's error log did. */
  log: FullLog | undefined;
  /** The tail of what the process has printed during its current job. */
  errorOutput = '';
  /** How it ended, once it has. */
  exit: { code: number | null; signal: string | null } | undefined;
  readonly ended: Promise<void>;
  /** How many jobs the process has finished, including its setup. */
  jobs = 0;
  /** The process must not be given another job. */
  mustStop = false;
  private isHeld = false;
  private unfinishedLine = '';
  private readonly hangUp = (): void => [this.running.stdin, this.running.stdout].forEach((pipe) => pipe.destroy());

  private constructor(
    private readonly running: Running,
    readonly pid: number,
    private readonly processes: Processes,
  ) {
    const frames = new FrameReader((letter, payload) => this.listener?.onFrame(letter, payload));
    running.stdout.on('data', (chunk: Buffer) => frames.add(chunk));
    running.stderr?.setEncoding('utf8').on('data', (text: string) => this.logErrorOutput(text));
    // A broken pipe is reported when the process exits.
    for (const pipe of [running.stdin, running.stdout, running.stderr]) pipe?.on('error', () => undefined);
    this.ended = new Promise<void>((resolve) => {
      running.on('close', () => resolve());
      running.on('exit', (code, signal) => {
        this.exit = { code, signal };
        setTimeout(() => setImmediate(resolve), LAST_OUTPUT_MS);
      });
    }).then(() => {
      this.listener?.onExit();
      this.hold(false);
    });
    this.hold(true);
  }

  /** Rejects with the system's error. */
  static async spawn({ program, args, env, sharesErrorLog }: Launch, processes: Processes): Promise<Child> {
    const stdio = ['pipe', 'pipe', sharesErrorLog ? 'inherit' : 'pipe'] satisfies StdioOptions;
    const line = commandLine(program, args);
    // In its own process group, so that only we signal it. A batch file needs a console, and gets a hidden one.
    const detached = !line.options.windowsVerbatimArguments;
    const running = spawn(line.file, line.args, { ...line.options, env, stdio, detached }) as Running;
    if (running.pid === undefined) throw (await once(running, 'error'))[0];
    return new Child(running, running.pid, processes);
  }

  private logErrorOutput(text: string): void {
    this.errorOutput = (this.errorOutput + text).slice(-ERROR_OUTPUT_KEPT);
    const all = this.unfinishedLine + text;
    const whole = all.lastIndexOf('\n') + 1;
    const end = all.length - whole > LONGEST_LINE ? all.length : whole;
    this.unfinishedLine = all.slice(end);
    const said = all.slice(0, end).trim();
    const lines = said.split('\n', FLOOD_LINES);
    for (const record of lines.length < FLOOD_LINES ? lines : [said])
      if (record) this.log?.('info', `Mercurial: ${record}`);
  }

  /** While the process is held, Node does not exit, and a stopping server waits for it. */
  hold(held: boolean): void {
    if (held === this.isHeld) return;
    this.isHeld = held;
    const { running } = this;
    this.processes.setBusy(this.pid, held, this.hangUp);
    for (const handle of [running, running.stdin, running.stdout, running.stderr]) handle?.[held ? 'ref' : 'unref']();
  }

  /** `written` is called when the pipe has accepted the frame, or is broken. */
  send(kind: keyof typeof TO_MERCURIAL, payload?: Uint8Array, written?: () => void): void {
    this.running.stdin.write(encodeFrame(kind, payload), written);
  }

  private unlessEnded(then: () => void, ms = ROLLBACK_MS): void {
    setTimeout(() => this.exit ?? then(), ms).unref();
  }

  /** Makes the process roll back and exit, along with any hook that it is waiting for. */
  interrupt(): void {
    if (this.exit) return;
    signalWithHooks(this.pid, 'SIGTERM', this.hangUp);
    this.unlessEnded(() => signalWithHooks(this.pid, 'SIGKILL'));
  }

  /** Ends an idle process. It is interrupted if it takes longer than `timeoutMs` to exit. */
  stop(timeoutMs?: number): void {
    if (this.exit) return;
    this.hold(true);
    this.running.stdin.end();
    this.unlessEnded(() => this.interrupt(), timeoutMs);
  }
}
