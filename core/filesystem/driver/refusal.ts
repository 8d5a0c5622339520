export type Refusal =
  | 'EACCES'
  | 'EAGAIN'
  | 'EEXIST'
  | 'EFBIG'
  | 'EINTR'
  | 'EINVAL'
  | 'EIO'
  | 'EISDIR'
  | 'ENAMETOOLONG'
  | 'ENOENT'
  | 'ENOSPC'
  | 'ENOSYS'
  | 'ENOTDIR'
  | 'ENOTEMPTY'
  | 'EPERM'
  | 'EROFS'
  | 'ESTALE';

/** An error with which the driver itself refuses a request, as opposed to a failure of the disk. */
export class Refused extends Error {
  constructor(readonly code: Refusal) {
    super(code);
  }
}

/** Makes the error with which the driver refuses a request, to reach the program as this errno. */
export const refusal = (code: Refusal): Refused => new Refused(code);

/** Thrown when the filesystem's metadata is invalid. A program that uses the mount sees EIO. */
export class Damage extends Error {
  readonly code = 'EIO';
}

/** Returns what `use` does, or undefined if it runs into damage. Any other failure is thrown. */
export function unlessDamaged<Result>(use: () => Result): Result | undefined {
  try {
    return use();
  } catch (error) {
    if (error instanceof Damage) return undefined;
    throw error;
  }
}
