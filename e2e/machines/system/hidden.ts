// What the tests of a hidden system share.
import { expect } from 'vitest';
import { DISK, SYSTEM, type InstalledMachine } from './installed-machine';

export const HIDDEN = 'verborgen hinter sieben bergen';
export const OUTER = 'nur alte rechnungen und briefe';
export const CREATE = `${SYSTEM} --create-hidden-system --force --outer-password='${OUTER}' --outer-pim=1 \
  --hidden-password='${HIDDEN}' --hidden-pim=1`;

/** Returns the path of a partition of the system's disk, inside the machine. */
export const partition = (number: number): string => `${DISK}-part${number}`;

/** Types the password at the boot prompt, and fails the test unless a hidden system starts. */
export async function startHidden(computer: InstalledMachine, password = HIDDEN): Promise<void> {
  await computer.unlock(password);
  await computer.waitForStartup();
  expect(await computer.status()).toHaveProperty('hidden');
}

/**
 * Types a password that the prompt refuses. Returns the console's output and the bytes read from the disk meanwhile.
 */
export async function typeWrongPassword(
  computer: InstalledMachine,
  password: string,
): Promise<{ output: string; read: number }> {
  await computer.answer(computer.prompt, password);
  await computer.waitForConsole(/Enter the PIM/);
  const before = await computer.machine.bytesRead('disk');
  await computer.answer(/(?:)/, '1');
  const [output] = await computer.waitForConsole(/^[^]*?is wrong/);
  return { output, read: (await computer.machine.bytesRead('disk')) - before };
}
