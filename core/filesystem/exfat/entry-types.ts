// The type bytes of exFAT's directory entries, and the fields that several types share.
export const IN_USE = 0x80;
export const BITMAP = 0x81;
export const UPCASE = 0x82;
export const LABEL = 0x83;
export const FILE = 0x85;
export const STREAM = 0xc0;
export const NAME = 0xc1;

/** Reads the first cluster and the size from a directory entry of any type that owns clusters. */
export const allocationOf = (entry: Buffer): { first: number; size: number } => ({
  first: entry.readUInt32LE(20),
  size: Number(entry.readBigUInt64LE(24)),
});

/** Stores the first cluster and the size in a directory entry. */
export function setAllocation(entry: Buffer, first: number, size: number): void {
  entry.writeUInt32LE(first, 20);
  entry.writeBigUInt64LE(BigInt(size), 24);
}
