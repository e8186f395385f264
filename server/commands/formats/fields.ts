/* Little-endian numbers, as strings with one byte a character. One that does not fit is written as all ones. */

export const u8 = (value: number): string => String.fromCharCode(Math.min(value, 0xff));

export function u16(value: number): string {
  const fitted = Math.min(value, 0xffff);
  return String.fromCharCode(fitted & 0xff, fitted >>> 8);
}

export function u32(value: number): string {
  const fitted = Math.min(value, 0xffffffff);
  return String.fromCharCode(fitted & 0xff, (fitted >>> 8) & 0xff, (fitted >>> 16) & 0xff, fitted >>> 24);
}

export const u64 = (value: number): string => u32(value % 2 ** 32) + u32(Math.floor(value / 2 ** 32));
