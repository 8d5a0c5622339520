export type Refusal =
  | 'EEXIST'
  | 'EFBIG'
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

export const refusal = (code: Refusal): Error => Object.assign(new Error(code), { code });

/** The filesystem's own records make no sense. */
export class Damage extends Error {
  readonly code = 'EIO';
}
