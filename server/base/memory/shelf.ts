/** Where the threads of a server find each other's indexes, and those of its earlier runs. None of this ever fails. */
export interface Shelf {
  /** The most bytes that an index may take. */
  readonly largest: number;
  /** The block that was last put under a name. It is whole, but may be of any other state of its repository. */
  fetch(name: string): Promise<SharedArrayBuffer | undefined>;
  /** Whether this thread is the one to build it. If so, it must `release` it. */
  claim(name: string): Promise<boolean>;
  release(name: string, block?: SharedArrayBuffer): void;
}

/** The main thread's shelf, which also takes claims for other threads. */
export interface SharedShelf extends Shelf {
  claim(name: string, builder?: object): Promise<boolean>;
  isBuilder(builder: object): boolean;
  /** For a thread that has ended. */
  releaseAll(builder: object): void;
}

/** For an application that has no host. */
const NO_SHELF: Shelf = {
  largest: Infinity,
  fetch: () => Promise.resolve(undefined),
  claim: () => Promise.resolve(true),
  release: () => undefined,
};

let current = NO_SHELF;

export const shelf = (): Shelf => current;

const arriving = new Set<Promise<unknown>>();

/** Notes that an index may be on its way from the shelf to this thread. `hasCome` says whether it did. */
export function expectIndex(hasCome: Promise<boolean>): void {
  const settled = hasCome.catch(() => false).finally(() => arriving.delete(settled));
  arriving.add(settled);
}

/** Waits for those, and says whether any came. */
export async function anyIndexArrives(): Promise<boolean> {
  return (await Promise.all(arriving)).includes(true);
}

export function useShelf(given: Shelf): void {
  current = given;
}
