// What the tests of a hidden system share.
import { expect } from 'vitest';
import { SYSTEM, type Owner } from './owner';

export const HIDDEN = 'verborgen hinter sieben bergen';
export const OUTER = 'nur alte rechnungen und briefe';
export const CREATE = `${SYSTEM} --create-hidden-system --force --outer-password='${OUTER}' --outer-pim=1 \
  --hidden-password='${HIDDEN}' --hidden-pim=1`;

export const DISK = '/dev/disk/by-id/virtio-system';
export const partition = (number: number): string => `${DISK}-part${number}`;

export async function startHidden(owner: Owner, password = HIDDEN): Promise<void> {
  await owner.unlock(password);
  await owner.comesUp();
  expect(await owner.status()).toHaveProperty('hidden');
}

/** Returns what the console said up to the refusal, and how much of the disk was read meanwhile. */
export async function mistype(owner: Owner, password: string): Promise<{ said: string; read: number }> {
  await owner.answer(owner.prompt, password);
  await owner.hear(/Enter the PIM/);
  const before = await owner.machine.bytesRead('disk');
  await owner.answer(/(?:)/, '1');
  const [said] = await owner.hear(/^[^]*?is wrong/);
  return { said, read: (await owner.machine.bytesRead('disk')) - before };
}
