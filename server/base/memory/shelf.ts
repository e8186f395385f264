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

/** For an application that has no host. */
const NO_SHELF: Shelf = {
  largest: Infinity,
  fetch: () => Promise.resolve(undefined),
  claim: () => Promise.resolve(true),
  release: () => undefined,
};

let current = NO_SHELF;

export const shelf = (): Shelf => current;

export function useShelf(given: Shelf): void {
  current = given;
}
