import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import { loadSite } from '../../app/application.js';
import { answerAdmitted } from '../../app/steps.js';
import type { Dependency } from '../../base/disk/dependencies.js';
import { explain, HgwebError } from '../../base/errors.js';
import { surviveStrayFailures, type FullLog } from '../../base/log.js';
import { setMemoryBudget } from '../../base/memory/ceiling.js';
import { allowGarbage, collectAll, noteStreamed } from '../../base/memory/garbage.js';
import { setHeldBudget, useAccount } from '../../base/memory/held.js';
import { useShelf } from '../../base/memory/shelf.js';
import { interruptWhen } from '../../base/work/interrupt.js';
import { resources } from '../../base/work/resources.js';
import { isStream } from '../../http/message.js';
import { discard } from '../../http/streams.js';
import { forwardChildren } from '../../mercurial/children.js';
import { traceCalls } from '../../registrar/blame.js';
import type { Site } from '../../site/site.js';
import { writeLastExtension } from './last-extension.js';
import { detached, type FromWorker, type ToWorker, type WorkerData } from './messages.js';
import { RemoteShelf } from './remote-shelf.js';

interface Job {
  dependencies: readonly Dependency[];
  sourcesSent: number;
  stream?: AsyncIterator<Uint8Array>;
  onBody?: (message: ToWorker & { type: 'body' }) => void;
}

const port = parentPort as MessagePort;
const { stop, lastExtension, account } = workerData as WorkerData;
const jobs = new Map<number, Job>();
let site: Promise<Site>;

function send(message: FromWorker, bytes?: Uint8Array<ArrayBuffer>): void {
  port.postMessage(message, bytes ? [bytes.buffer] : []);
}

const log: FullLog = (...entry) => send({ type: 'log', entry });

const shelf = new RemoteShelf(send);

allowGarbage({ bytes: 16 << 20, share: 1 / 4 });
useShelf(shelf);
useAccount(account);
forwardChildren((pid, alive) => send({ type: 'child', pid, alive }));
traceCalls((owner) => writeLastExtension(lastExtension, owner?.name));
surviveStrayFailures(log);

async function* bodyOf(id: number, job: Job): AsyncGenerator<Uint8Array> {
  for (;;) {
    if (!jobs.has(id)) throw new HgwebError('bad-request', "the request's body was cut short");
    const { chunk, failure } = await new Promise<ToWorker & { type: 'body' }>((resolve) => {
      job.onBody = resolve;
      send({ type: 'want-body', id });
    });
    if (failure) throw new HgwebError(failure.code, failure.message);
    if (!chunk) return;
    noteStreamed(chunk);
    yield chunk;
  }
}

function finish(id: number): void {
  const job = jobs.get(id);
  jobs.delete(id);
  job?.onBody?.({ type: 'body', id, failure: { code: 'bad-request', message: "the request's body was cut short" } });
  job?.stream?.return?.().catch(() => undefined);
}

async function start({ id, request, hasBody, route }: ToWorker & { type: 'start' }): Promise<void> {
  const job: Job = { dependencies: [], sourcesSent: 0 };
  jobs.set(id, job);
  const whole = hasBody ? { ...request, body: bodyOf(id, job) } : request;
  const { body, ownsBody, ...head } = await answerAdmitted(await site, whole, route, log);
  if (!jobs.has(id)) return discard(body);
  job.dependencies = head.dependencies ?? [];
  job.sourcesSent = job.dependencies.length;
  if (isStream(body)) job.stream = body[Symbol.asyncIterator]();
  else finish(id);
  const bytes = isStream(body) ? undefined : detached(body, ownsBody);
  send({ type: 'head', id, head, body: bytes }, bytes);
}

async function pull(id: number): Promise<void> {
  const job = jobs.get(id);
  const next = await job?.stream?.next();
  const dependencies = job?.dependencies.slice(job.sourcesSent) ?? [];
  if (job) job.sourcesSent += dependencies.length;
  const chunk = next?.done === false ? detached(next.value) : undefined;
  if (!chunk) finish(id);
  noteStreamed(chunk);
  send({ type: 'chunk', id, chunk, dependencies }, chunk);
}

async function step(id: number, work: () => Promise<void>): Promise<void> {
  let waiting = false;
  lastExtension.fill(0);
  interruptWhen(() => Atomics.load(stop, 0) === id);
  const release = setImmediate(() => {
    waiting = true;
    interruptWhen(undefined);
    send({ type: 'idle', id });
  });
  try {
    await work();
  } catch {
    finish(id); // The application has logged why.
    send({ type: 'failed', id });
  }
  clearImmediate(release);
  if (waiting) return;
  interruptWhen(undefined);
}

port.on('message', (message: ToWorker) => {
  if (message.type === 'start') void step(message.id, () => start(message));
  else if (message.type === 'pull') void step(message.id, () => pull(message.id));
  else if (message.type === 'body') jobs.get(message.id)?.onBody?.(message);
  else if (message.type === 'budget') resources().cache.resize(message.bytes);
  else if (message.type === 'shelf') shelf.hear(message);
  else if (message.type === 'collect') collectAll();
  else if (message.type === 'close-idle')
    void site.then(
      (loaded) => loaded.closeIdle(),
      () => undefined,
    );
  else if (message.type === 'load') {
    setMemoryBudget(message.memory.total);
    setHeldBudget(message.memory.held);
    shelf.largest = message.memory.indexes;
    // The main thread loads the same site, and reports its problems.
    site = loadSite(message.spec, () => undefined);
    site.then(
      () => send({ type: 'ready' }),
      (error: unknown) => {
        log('error', `a worker could not start: ${explain(error)}`);
        process.exit(1); // It ends only this thread, which is then replaced.
      },
    );
  } else finish(message.id);
});
