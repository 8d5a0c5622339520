/**
 * Allocates a zeroed buffer for a secret. It lies outside the JavaScript heap, where the garbage collector would leave
 * copies of a small array behind.
 */
export const secretBytes = (length: number): Buffer => Buffer.from(new ArrayBuffer(length));

/** Copies `bytes` into memory that is meant for secrets. The caller wipes the copy. */
export function copySecret(bytes: Uint8Array): Buffer {
  const copy = secretBytes(bytes.length);
  copy.set(bytes);
  return copy;
}

/** Runs `use` with `secret`, and zeroes the secret afterwards, whether `use` returns or throws. */
export async function withSecret<Secret extends Uint8Array, Result>(
  secret: Secret,
  use: (secret: Secret) => Promise<Result> | Result,
): Promise<Result> {
  try {
    return await use(secret);
  } finally {
    secret.fill(0);
  }
}
