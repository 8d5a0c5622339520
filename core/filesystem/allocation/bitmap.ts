/** How many of the first `count` bits lie at or before the last that is set. */
export function usedBits(bytes: Uint8Array, count: number): number {
  for (let at = Math.min(Math.ceil(count / 8), bytes.length) - 1; at >= 0; at--) {
    const byte = bytes[at] & (2 ** Math.min(count - 8 * at, 8) - 1);
    if (byte !== 0) return 8 * at + 32 - Math.clz32(byte);
  }
  return 0;
}
