import type { IndexStore } from '../../base/memory/index-store.js';
import type { SharedIndexStore } from '../disk-cache/index-store.js';

export type IndexRequest =
  | { type: 'index'; verb: 'fetch' | 'claim'; name: string; number: number }
  | { type: 'index'; verb: 'release'; name: string; block: SharedArrayBuffer | undefined };

export interface IndexReply {
  type: 'index';
  number: number;
  answer: SharedArrayBuffer | boolean | undefined;
}

/** The main thread's index store, as a worker sees it. */
export class RemoteIndexStore implements IndexStore {
  largest = 0;
  private readonly waiting = new Map<number, (answer: IndexReply['answer']) => void>();
  private lastNumber = 0;

  constructor(private readonly send: (request: IndexRequest) => void) {}

  private ask(verb: 'fetch' | 'claim', name: string): Promise<IndexReply['answer']> {
    const number = ++this.lastNumber;
    this.send({ type: 'index', verb, name, number });
    return new Promise((resolve) => this.waiting.set(number, resolve));
  }

  receive({ number, answer }: IndexReply): void {
    this.waiting.get(number)?.(answer);
    this.waiting.delete(number);
  }

  fetch(name: string): Promise<SharedArrayBuffer | undefined> {
    return this.ask('fetch', name) as Promise<SharedArrayBuffer | undefined>;
  }

  claim(name: string): Promise<boolean> {
    return this.ask('claim', name) as Promise<boolean>;
  }

  release(name: string, block?: SharedArrayBuffer): void {
    this.send({ type: 'index', verb: 'release', name, block });
  }
}

/** The main thread's end. */
export async function serveIndexStore(
  store: SharedIndexStore,
  request: IndexRequest,
  builder: object,
  reply: (reply: IndexReply) => void,
): Promise<void> {
  if (request.verb === 'release') return store.release(request.name, request.block);
  const { verb, name, number } = request;
  reply({ type: 'index', number, answer: await (verb === 'fetch' ? store.fetch(name) : store.claim(name, builder)) });
}
