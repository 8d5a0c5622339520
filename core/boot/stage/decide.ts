// The boot stage's states, its steps, and which step follows which state. Nothing here touches a disk or the user.
import type { Direction } from '../../rewrite/progress';
import type { RescueJob, SystemRecord } from '../record';

/** What is known once every volume has been looked at, and unlocked where it needed that. */
export type UnlockedState =
  /** Root is encrypted, and no conversion was under way. */
  | 'encrypted'
  /** Root is encrypted, and a volume's interrupted conversion has just been finished. */
  | 'conversion-resumed'
  /** Root is plain, and an encryption has been begun or resumed. */
  | 'encrypting'
  /** Root is plain, but a decryption was resumed or another volume shows no filesystem. */
  | 'decrypting'
  /** Every volume showed a filesystem, and root is in no conversion. */
  | 'untouched';

export type BootState =
  /** Root's partition is absent. With a Rescue Disk, also: it holds another installation. */
  | 'root-missing'
  | 'root-found'
  /** Every volume shows a filesystem. It also does so during a conversion's first and last steps. */
  | 'plain'
  /** At least one volume shows no filesystem, so it needs a password. */
  | 'locked'
  | 'headers-restored'
  /** The password works at this prompt, the user has chosen to begin, and the filesystems have been shrunk. */
  | 'pretest-passed'
  | UnlockedState;

export type BootStep =
  | 'report-missing-root'
  /** Also finishes a shrink that was interrupted. */
  | 'find-partitions'
  | 'make-room'
  | 'restore-headers'
  | 'pretest'
  /** Unlocks each volume, and finishes a conversion that it is in. */
  | 'unlock'
  /** The same for volumes that all show a filesystem, where the user may decline to give a password. */
  | 'check-for-conversion'
  /** Encrypts what is still plain, and maps everything. */
  | 'start-encrypted'
  /** Decrypts if the user confirms it, and otherwise goes on as 'start-encrypted'. */
  | 'offer-decryption'
  /** Replaces the old password if the new one was typed, and goes on as 'start-encrypted'. */
  | 'test-new-password'
  /** Re-encrypts if the user confirms it or has done so before, and goes on as 'start-encrypted'. */
  | 'offer-new-keys'
  | 'finish-decryption'
  | 'start-unchanged';

export interface UnlockFindings {
  /** Whether every volume showed a filesystem before the unlocking. */
  wasPlain: boolean;
  isRootEncrypted: boolean;
  /** Of the conversion that was last begun or resumed in this start. */
  direction?: Direction;
}

/** Names the state after the unlocking. Encryption and decryption both begin with root, so root tells them apart. */
export function stateAfterUnlocking({ wasPlain, isRootEncrypted, direction }: UnlockFindings): UnlockedState {
  if (isRootEncrypted) return direction ? 'conversion-resumed' : 'encrypted';
  if (direction === 'encrypt') return 'encrypting';
  return wasPlain && !direction ? 'untouched' : 'decrypting';
}

/** Chooses the next step from the state, the record's intent and what waits in it, and the Rescue Disk's menu entry if one was used. */
export function decide(
  state: BootState,
  intent: SystemRecord['intent'],
  rescue?: RescueJob,
  waiting?: SystemRecord['waiting'],
): BootStep {
  const wantsDecryption = intent === 'decrypt' || rescue === 'decrypt';
  switch (state) {
    case 'root-missing':
      return 'report-missing-root';
    case 'root-found':
      return 'find-partitions';
    case 'plain':
      if (intent === 'make-room') return 'make-room';
      return wantsDecryption || rescue ? 'check-for-conversion' : 'pretest';
    case 'locked':
      if (intent === 'make-room') return 'make-room';
      return rescue === 'headers' ? 'restore-headers' : 'unlock';
    case 'headers-restored':
      return 'unlock';
    case 'pretest-passed':
      return 'check-for-conversion';
    case 'encrypted':
      if (wantsDecryption) return 'offer-decryption';
      if (!waiting || rescue) return 'start-encrypted';
      return waiting === 'new-password' ? 'test-new-password' : 'offer-new-keys';
    case 'conversion-resumed':
      return rescue === 'decrypt' ? 'offer-decryption' : 'start-encrypted';
    case 'encrypting':
      return 'start-encrypted';
    case 'decrypting':
      return 'finish-decryption';
    case 'untouched':
      // Starting a plain system from an old Rescue Disk neither begins nor undoes anything.
      return wantsDecryption ? 'finish-decryption' : 'start-unchanged';
  }
}
