/** A little-endian number of some bytes. One that does not fit is written as all ones. */
function unsigned(width: 1 | 2 | 4): (value: number) => Buffer {
  return (value) => {
    const bytes = Buffer.allocUnsafe(width);
    bytes.writeUIntLE(Math.min(value, 2 ** (8 * width) - 1), 0, width);
    return bytes;
  };
}

export const u8 = unsigned(1);
export const u16 = unsigned(2);
export const u32 = unsigned(4);

export function u64(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeBigUInt64LE(BigInt(value));
  return bytes;
}
