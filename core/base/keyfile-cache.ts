/**
 * What each keyfile adds to a password, by the keyfile's path. With it every keyfile is read once: a pipe cannot be read
 * twice, and a file that changed in between would give a new header a key that nobody has.
 */
export class KeyfileCache implements Disposable {
  private readonly pools = new Map<string, Buffer>();

  /** The pool for `path`, from `read` the first time. The cache owns it. */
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
