/**
 * Caches each keyfile's pool (the bytes that the keyfile adds to a password) by path, so that every keyfile is read
 * only once. A pipe cannot be read twice, and a file that changed between two reads would give a new header a key that
 * nobody has. Disposing of the cache wipes the pools.
 */
export class KeyfileCache implements Disposable {
  private readonly pools = new Map<string, Buffer>();

  /**
   * Returns the pool for `path`, calling `read` only the first time. The cache owns the buffer. Throws what `read`
   * throws.
   */
  async poolOf(path: string, read: () => Promise<Buffer>): Promise<Buffer> {
    const pool = this.pools.get(path) ?? (await read());
    this.pools.set(path, pool);
    return pool;
  }

  [Symbol.dispose](): void {
    for (const pool of this.pools.values()) pool.fill(0);
    this.pools.clear();
  }
}
