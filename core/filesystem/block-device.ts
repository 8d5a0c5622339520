/** Random access to a disk's bytes. Offsets and lengths need no alignment. Failures are errors with an errno `code`. */
export interface BlockDevice {
  readonly size: number;
  readonly sectorSize: number;
  readonly readOnly: boolean;
  read(into: Uint8Array, offset: number): void;
  write(from: Uint8Array, offset: number): void;
  /** Returns once every earlier write is on stable storage. */
  flush(): void;
}
