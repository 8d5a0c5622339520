// The original's part in making a hidden system. Outside the hidden volume it does only what an ordinary set-up does.
import { randomBytes } from 'node:crypto';
import { CofferError } from '../../base/errors';
import type { Operation } from '../../base/operation';
import type { Credentials } from '../../format/credentials';
import { couldBeHeader } from '../../format/header';
import { DEFAULT_KDF } from '../../format/kdf';
import { GROUP_BYTES, HEADER_BYTES, roundDown, HEADER_AREA_BYTES } from '../../format/layout';
import { createVolume } from '../../volume/create';
import { openVolume } from '../../volume/gate';
import { measureOuter } from '../../volume/hidden';
import { peekAt, type Host } from '../../volume/host';
import { withOpened } from '../../volume/unlock';
import { withSystemLock } from '../access';
import { checkSystemCredentials } from '../choices';
import { checkSystemRequest, describePlainSystem, setUpSystem, type SystemRequest } from '../set-up';
import { planHidden, type HiddenPlan } from './plan';
import { readRequest, withHiddenDevice, writeRequest, type CloneRequest } from './request';
import { openHiddenHeader } from './search';

export interface HiddenSystemRequest extends Omit<SystemRequest, 'credentials'> {
  /** Of a volume that fills the partition which the plan names. */
  outer: Credentials;
  /** Its derivation is the decoy's too. */
  hidden: Credentials;
  /** Absent if the original is to be wiped, and a decoy installed in its place. */
  decoy?: Credentials;
}

const SAMPLES = 1024;

/**
 * Says what making a hidden system would do, and changes nothing. Throws as `describePlainSystem` and `planHidden` do.
 */
export const planHiddenSystem = async (): Promise<HiddenPlan> => planHidden(await describePlainSystem());

/**
 * Throws 'hidden-system-passwords' if two of the outer, hidden and decoy passwords are the same, and
 * 'hidden-system-prompt' if the hidden system has a PIM while the decoy has none.
 */
export function checkThreePasswords({ outer, hidden, decoy }: Omit<HiddenSystemRequest, 'cipher'>): void {
  const passwords = [outer, hidden, ...(decoy ? [decoy] : [])].map(({ password }) => password);
  if (passwords.some((one, at) => passwords.slice(0, at).some((other) => Buffer.compare(one, other) === 0))) {
    throw new CofferError('hidden-system-passwords');
  }
  // A prompt that asked for a PIM which the decoy has no use for would give the other system away.
  if (decoy && hidden.pim && !decoy.pim) throw new CofferError('hidden-system-prompt');
}

/**
 * Refuses an outer volume that was not filled with random data, where the hidden one would show as the only such data.
 */
function requireRandomFill(host: Host): void {
  for (let sample = 0; sample < SAMPLES; sample++) {
    if (!couldBeHeader(host.read(HEADER_BYTES, roundDown((host.size / SAMPLES) * sample, HEADER_BYTES)))) {
      throw new CofferError('outer-not-filled', { path: host.path });
    }
  }
}

/** Refuses to replace a hidden volume that this password opens, unless it still waits for its clone. */
async function requireNoSystem(host: Host, hidden: Credentials): Promise<void> {
  const opened = await openHiddenHeader(host, hidden, [hidden.kdf ?? DEFAULT_KDF]);
  if (opened && !(await withOpened(opened, () => withHiddenDevice(host, opened, true, readRequest)))) {
    throw new CofferError('hidden-system-exists', { path: host.path });
  }
}

/**
 * Makes the hidden volume and leaves in it the request to clone the system. It is as large as root and swap together,
 * or as the outer volume's files allow. Throws 'outer-too-full', 'outer-not-filled', 'hidden-system-exists', and
 * 'no-header-matched' for a wrong outer password.
 */
export async function makeHiddenVolume(
  { outer: { path }, layout: { volumes, swaps, rootUuid } }: HiddenPlan,
  { cipher, outer, hidden, decoy, entropy }: HiddenSystemRequest,
  operation: Operation,
): Promise<void> {
  const { maxHiddenSize } = await measureOuter({ path, credentials: outer }, operation);
  const least = volumes[0].bytes + GROUP_BYTES;
  if (maxHiddenSize < least) throw new CofferError('outer-too-full', { size: least - maxHiddenSize });
  await peekAt(path, operation, async (host) => {
    requireRandomFill(host);
    await requireNoSystem(host, hidden);
  });

  const wanted = swaps.reduce((sum, { bytes }) => sum + bytes, least);
  const size = Math.max(least, roundDown(Math.min(wanted, maxHiddenSize), HEADER_AREA_BYTES));
  const volume = { path, size, cipher, entropy, credentials: hidden, hidden: { outer } };
  await createVolume({ ...volume, filesystem: 'none' }, operation);
  const request: CloneRequest = { version: 1, decoy: decoy ? 'original' : 'fresh', rootUuid };
  await using made = await openVolume(path, hidden, { intent: 'format', kind: 'hidden' }, operation);
  await withHiddenDevice(made.host, made.opened, false, (device) => writeRequest(device, request));
}

/**
 * Makes the hidden volume, and sets the system up as for an ordinary encryption. Typing the hidden password at the
 * pretest then makes the clone. Any hidden volume that was there is lost. Throws as `checkThreePasswords`,
 * `planHiddenSystem`, `makeHiddenVolume` and `prepareSystemEncryption` do.
 */
export const prepareHiddenSystem = (request: HiddenSystemRequest, operation: Operation = {}): Promise<void> =>
  withSystemLock(async () => {
    const hidden = { ...request.hidden, kdf: request.hidden.kdf ?? DEFAULT_KDF };
    checkThreePasswords(request);
    await checkSystemCredentials(hidden);
    // An original that is to be wiped gets a password that nobody knows, and so is never encrypted.
    const decoy = request.decoy ?? { password: Buffer.from(randomBytes(24).toString('hex')), pim: hidden.pim };
    const ordinary = { ...request, credentials: { ...decoy, kdf: hidden.kdf } };
    await checkSystemRequest(ordinary);
    const plan = await planHiddenSystem();
    await makeHiddenVolume(plan, { ...request, hidden }, operation);
    await setUpSystem(ordinary, plan, operation);
  });
