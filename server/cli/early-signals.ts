/*
 * Log rotation may send a signal while the server starts. With no listener, SIGHUP ends the process, and SIGUSR1 opens
 * Node's debugger to every local user. This file imports nothing, so that it can run first.
 */
const SIGNALS = ['SIGHUP', 'SIGUSR1'] as const;
type EarlySignal = (typeof SIGNALS)[number];

/** The flags that ask for the debugger. `--inspect-port` only says where it would listen. */
const DEBUGGING = /--inspect(-brk|-wait)?(=|\s|$)/;

const listeners = new Map<EarlySignal, () => void>();
const missed = new Set<EarlySignal>();

/** A signal that came earlier is heard at once. */
export function onSignal(signal: EarlySignal, listener: () => void): void {
  listeners.set(signal, listener);
  if (missed.has(signal)) listener();
}

/** For a command that is no server, and so should end when its terminal closes. */
export function releaseHangUp(): void {
  process.removeAllListeners('SIGHUP');
  if (missed.has('SIGHUP')) process.kill(process.pid, 'SIGHUP');
}

export async function catchEarlySignals(): Promise<void> {
  // Windows has no SIGUSR1, and its SIGHUP says that the console is closing.
  if (process.platform === 'win32') return;
  for (const signal of SIGNALS) {
    process.on(signal, () => {
      missed.add(signal);
      listeners.get(signal)?.();
    });
  }
  await closeDebugger();
}

/** It is open if SIGUSR1 came while Node itself was starting. */
async function closeDebugger(): Promise<void> {
  if (!process.features.inspector || DEBUGGING.test([...process.execArgv, process.env.NODE_OPTIONS].join(' '))) return;
  const inspector = await import('node:inspector');
  const close = (): unknown => inspector.url() !== undefined && inspector.close();
  close();
  // Node asks twice for it to be opened, the second time through the event loop. Two immediates span a whole turn of that.
  for (let i = 0; i < 2; i++) await new Promise((resolve) => setImmediate(resolve));
  close();
  // The request comes from another thread, which may not have run yet.
  for (const ms of [10, 100, 1000]) setTimeout(close, ms).unref();
}
