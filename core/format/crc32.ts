const TABLE = Uint32Array.from({ length: 256 }, (_, index) => {
  let value = index;
  for (let bit = 0; bit < 8; bit++) value = value & 1 ? 0xedb88320 ^ (value >>> 1) : value >>> 1;
  return value;
});

export const CRC_START = 0xffffffff;

/** Feeds one byte into a CRC-32 register and returns the new register, without the final inversion. */
export const crcStep = (register: number, byte: number): number =>
  (TABLE[(register ^ byte) & 0xff] ^ (register >>> 8)) >>> 0;

/** The CRC-32 of the bytes, as zlib computes it. */
export const crc32 = (bytes: Uint8Array): number => ~bytes.reduce(crcStep, CRC_START) >>> 0;
