/** Bytes that can be read whole, for a page, or streamed, for a download. */
export interface Content {
  readonly size: number;
  read(): Buffer;
  /** The bytes [start, end). Implement this if the content may be too large to hold in memory. */
  stream?(start: number, end: number): Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
}

export function contentOf(bytes: Buffer): Content {
  return { size: bytes.length, read: () => bytes };
}
