import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import { secretBytes } from '../base/secret';
import { startProgram } from './programs';

const MAX_ANSWER_BYTES = 4096;

/**
 * Asks for a password through systemd's agents: on the console or the splash screen at boot, and later on a terminal.
 * The caller wipes the result. Throws 'cancelled' if no answer comes, or 'program-missing'.
 */
export async function askSystemPassword(question: string, { signal }: Operation, seconds = 0): Promise<Buffer> {
  const args = [`--timeout=${seconds}`, '--icon=drive-harddisk', '--', question];
  const child = startProgram('systemd-ask-password', args, { signal, sharesTerminal: true });
  const answer = secretBytes(MAX_ANSWER_BYTES);
  let length = 0;
  child.stdout!.on('data', (chunk: Buffer) => {
    length += chunk.copy(answer, length);
    chunk.fill(0);
  });
  const status = await new Promise((resolve) => child.on('error', () => {}).on('close', resolve));
  if (status === 0 && length > 0) return answer.subarray(0, length - '\n'.length);
  answer.fill(0);
  throw new CofferError('cancelled');
}
