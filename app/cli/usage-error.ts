/** A mistake in what was typed. `key` is under `usage` in the command line's catalogue. */
export class UsageError extends Error {
  constructor(
    readonly key: string,
    readonly values: Record<string, string | number> = {},
  ) {
    super(key);
  }
}
