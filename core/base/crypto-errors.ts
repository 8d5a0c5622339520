// Translates the error codes of the native crypto module into CofferErrors.
import { CofferError, errnoOf, reasonOf, type ErrorCode } from './errors';

const CRYPTO_ERRORS: Record<string, ErrorCode> = {
  ENOMEM: 'out-of-memory',
  ESELFTEST: 'self-test-failed',
  ECPUPATH: 'cpu-path-invalid',
};

/** Turns a failure of the native ciphers or key derivation into one of ours, and lets other errors through. */
export function cryptoError(error: unknown): unknown {
  const code = CRYPTO_ERRORS[errnoOf(error) ?? ''];
  return code ? new CofferError(code, { reason: reasonOf(error) }, { cause: error }) : error;
}
