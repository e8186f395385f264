/** Shares history indexes between a server's threads, and across restarts. No method ever rejects. */
export interface IndexStore {
  /** The most bytes that one index may take. */
  readonly largest: number;
  /** The block that was last stored under a name. It is intact, but may describe another state of its repository. */
  fetch(name: string): Promise<SharedArrayBuffer | undefined>;
  /** Whether this thread should build the index. If so, it must call `release`, with the block if it has one. */
  claim(name: string): Promise<boolean>;
  release(name: string, block?: SharedArrayBuffer): void;
}

/** For `createApplication` and CGI, which have one thread and no disk cache. */
export const NO_INDEX_STORE: IndexStore = {
  largest: Infinity,
  fetch: () => Promise.resolve(undefined),
  claim: () => Promise.resolve(true),
  release: () => undefined,
};
