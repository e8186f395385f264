const LONGEST_NAME = 128;

/** The name of the extension that a worker last entered. It is in shared memory, as a stuck worker can send no message. */
export const newLastExtension = (): Uint8Array => new Uint8Array(new SharedArrayBuffer(LONGEST_NAME));

const bytesOf = (shared: Uint8Array): Buffer => Buffer.from(shared.buffer);

export function writeLastExtension(shared: Uint8Array, name = ''): void {
  bytesOf(shared).fill(0).write(name);
}

/** Empty if there is none. */
export function readLastExtension(shared: Uint8Array): string {
  return bytesOf(shared).toString().replace(/\0+$/, '');
}
