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
/** So many lines at once share a record of the log, or a hook could hold up the main thread. */
const FLOOD_LINES = 100;
const LONGEST_LINE = 1 << 16;
/** After it has ended, its last output may still be on its way. Something that it started may hold the pipes for ever. */
const LAST_OUTPUT_MS = 100;

type Running = ChildProcessByStdio<Socket, Socket, Socket | null>;

export interface Listener {
  onFrame(letter: string, payload: Buffer): void;
  onExit(): void;
}

/** One running Mercurial. */
export class Child {
  listener: Listener | undefined;
  /** Hears what it and its hooks print, as hgweb's error log did. */
  log: FullLog | undefined;
  /** The end of what it has printed during its job. */
  errorOutput = '';
  /** How it ended, once it has. */
  exit: { code: number | null; signal: string | null } | undefined;
  readonly ended: Promise<void>;
  /** The jobs that it has finished, its setup among them. */
  jobs = 0;
  /** It must take no other job. */
  isUnfit = false;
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
    // Its end is what reports a broken pipe.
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
    // In a group of its own, so that only we interrupt it. A batch file needs a console, and gets a hidden one of its own.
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

  /** While it is held, Node does not end, and a server that stops waits for it. */
  hold(held: boolean): void {
    if (held === this.isHeld) return;
    this.isHeld = held;
    const { running } = this;
    this.processes.setBusy(this.pid, held, this.hangUp);
    for (const handle of [running, running.stdin, running.stdout, running.stderr]) handle?.[held ? 'ref' : 'unref']();
  }

  /** `written` is called when the pipe has taken the frame, or is broken. */
  send(kind: keyof typeof TO_MERCURIAL, payload?: Uint8Array, written?: () => void): void {
    this.running.stdin.write(encodeFrame(kind, payload), written);
  }

  private unlessEnded(then: () => void, ms = ROLLBACK_MS): void {
    setTimeout(() => this.exit ?? then(), ms).unref();
  }

  /** Has it roll back and end, along with the hook that it waits for. */
  interrupt(): void {
    if (this.exit) return;
    signalWithHooks(this.pid, 'SIGTERM', this.hangUp);
    this.unlessEnded(() => signalWithHooks(this.pid, 'SIGKILL'));
  }

  /** Ends one that has no job. It is interrupted if that takes longer than `timeoutMs`. */
  stop(timeoutMs?: number): void {
    if (this.exit) return;
    this.hold(true);
    this.running.stdin.end();
    this.unlessEnded(() => this.interrupt(), timeoutMs);
  }
}
