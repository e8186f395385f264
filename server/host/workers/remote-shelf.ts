import type { SharedShelf, Shelf } from '../../base/memory/shelf.js';

export type ShelfRequest =
  | { type: 'shelf'; verb: 'fetch' | 'claim'; name: string; number: number }
  | { type: 'shelf'; verb: 'release'; name: string; block: SharedArrayBuffer | undefined };

export interface ShelfReply {
  type: 'shelf';
  number: number;
  answer: SharedArrayBuffer | boolean | undefined;
}

/** The main thread's shelf, as a worker sees it. */
export class RemoteShelf implements Shelf {
  largest = 0;
  private readonly waiting = new Map<number, (answer: ShelfReply['answer']) => void>();
  private lastNumber = 0;

  constructor(private readonly send: (request: ShelfRequest) => void) {}

  private ask(verb: 'fetch' | 'claim', name: string): Promise<ShelfReply['answer']> {
    const number = ++this.lastNumber;
    this.send({ type: 'shelf', verb, name, number });
    return new Promise((resolve) => this.waiting.set(number, resolve));
  }

  hear({ number, answer }: ShelfReply): void {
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
    this.send({ type: 'shelf', verb: 'release', name, block });
  }
}

/** The main thread's end. */
export async function serveShelf(
  shelf: SharedShelf,
  request: ShelfRequest,
  asker: object,
  reply: (reply: ShelfReply) => void,
): Promise<void> {
  if (request.verb === 'release') return shelf.release(request.name, request.block);
  const { verb, name, number } = request;
  reply({ type: 'shelf', number, answer: await (verb === 'fetch' ? shelf.fetch(name) : shelf.claim(name, asker)) });
}
