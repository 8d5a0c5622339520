// Mounting while the system starts, when only systemd can ask for a password.
import { hasCode } from '../base/errors';
import type { Operation } from '../base/operation';
import type { Credentials } from '../format/credentials';
import { askSystemPassword } from '../os/system-password';
import type { MountRequest } from '../slots/request';
import { mountVolume } from './mount';

const TRIES = 3;

export interface Asking {
  /** Credentials to try before the user is asked. Their passwords are wiped afterwards. */
  known: Credentials[];
  question: string;
  /** How long each question waits for an answer. There is no limit when this is absent. */
  seconds?: number;
}

/**
 * Mounts a volume with each known password in turn, then asks up to three times through systemd's password agent.
 * Throws 'no-header-matched' if no password fits, 'cancelled' if a question gets no answer, and any other error of
 * `mountVolume` at once.
 */
export async function mountAsking(
  request: Omit<MountRequest, 'credentials'> & { credentials: Omit<Credentials, 'password'> },
  { known, question, seconds }: Asking,
  operation: Operation,
): Promise<void> {
  const tried = [...known];
  try {
    for (let attempt = 0; ; attempt++) {
      tried[attempt] ??= { ...request.credentials, password: await askSystemPassword(question, operation, seconds) };
      try {
        await mountVolume({ ...request, credentials: tried[attempt] }, operation);
        return;
      } catch (error) {
        if (!hasCode(error, 'no-header-matched') || attempt + 1 === known.length + TRIES) throw error;
      }
    }
  } finally {
    for (const { password } of tried) password.fill(0);
  }
}
