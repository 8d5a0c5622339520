const TABLE = Uint32Array.from({ length: 256 }, (_, index) => {
  let value = index;
  for (let bit = 0; bit < 8; bit++) value = value & 1 ? 0xedb88320 ^ (value >>> 1) : value >>> 1;
  return value;
});

export const CRC_START = 0xffffffff;

/** Feeds one byte into a CRC-32 register and returns the new register, without the final inversion. */
export const crcStep = (register: number, byte: number): number =>
  (TABLE[(register ^ byte) & 0xff] ^ (register >>> 8)) >>> 0;

/** Feeds bytes into a CRC-32 register and returns the new register, without the final inversion. */
export function crcOver(register: number, bytes: Uint8Array): number {
  // A signed register stays a small integer, which is several times faster over a large file.
  let signed = register | 0;
  for (let at = 0; at < bytes.length; at++) signed = TABLE[(signed ^ bytes[at]) & 0xff] ^ (signed >>> 8);
  return signed >>> 0;
}

/** The CRC-32 of the bytes, as zlib computes it. */
export const crc32 = (bytes: Uint8Array): number => ~crcOver(CRC_START, bytes) >>> 0;
