// What the boot stage needs of the machine and of the user at its console. Tests stand in for both.
import type { Operation } from '../base/operation';
import type { CipherName } from '../format/ciphers';
import type { Credentials } from '../format/credentials';
import type { Extent } from '../format/layout';
import type { Host } from '../volume/host';
import type { OpenedHeader } from '../volume/unlock';
import type { SystemPartition } from './record';

/** What dm-crypt needs to open an area of a partition. */
export interface Mapping {
  cipher: CipherName;
  masterKeys: Uint8Array;
  area: Extent;
  /** Tells the disk which sectors are free, which anyone who holds it can then see. */
  allowsTrim?: boolean;
}

/** A hidden system whose header has been opened, with the partition of its outer volume. */
export interface HiddenSystem {
  partition: SystemPartition;
  header: OpenedHeader;
  credentials: Credentials;
}

export interface PlainShrink {
  size: number;
  /** For a filesystem from which the boot loader must still read the next start, if the power fails. */
  staysReadable: boolean;
}

/** The machine before root is mounted. */
export interface EarlyMachine {
  /** Waits for the partition's device to appear. False if it has not appeared in time. */
  waitFor(partition: SystemPartition): Promise<boolean>;
  /** Opens the partition read-only while `use` runs. */
  read<Result>(partition: SystemPartition, use: (host: Host) => Promise<Result> | Result): Promise<Result>;
  /** Opens the partition for writing while `use` runs. */
  change<Result>(partition: SystemPartition, use: (host: Host) => Promise<Result> | Result): Promise<Result>;
  /** Checks the partition's filesystem, and shrinks it through a journal. Throws 'shrink-no-room' if it is too full. */
  shrink(partition: SystemPartition, request: PlainShrink, operation: Operation): Promise<void>;
  /** Opens the partition with dm-crypt, under its name in /dev/mapper. */
  map(partition: SystemPartition, mapping: Mapping): Promise<void>;
  /** Throws unless the kernel decrypts that area as Coffer does. It leaves nothing mapped. */
  verifyMapping(partition: SystemPartition, mapping: Mapping): Promise<void>;
  /** Each volume's header as it was made at the set-up, or as a Rescue Disk has it. Undefined once they are wiped. */
  savedHeaders(): Promise<Buffer | undefined>;
  /** The offsets in a filesystem at which this start may look for a hibernation image in a swap file, in bytes. */
  resumeOffsets(): number[];
  /** Finds the partition that would hold a hidden system, if there were one. */
  findOuterPartition(): Promise<SystemPartition | undefined>;
  /**
   * Loads the hidden system's kernel. Even if that fails, the running kernel's log shows the hidden system from then on,
   * so no other system may be started on this kernel.
   */
  loadHidden(system: HiddenSystem): Promise<void>;
  /** Keeps the password for the system favorites, which are mounted later in this start. */
  storeBootPassword(credentials: Credentials): void;
}

export type BootMessage =
  | 'wrong-password'
  | 'other-password'
  | 'shrinking'
  | 'resuming'
  | 'encrypting'
  | 'decrypting'
  | 'reencrypting'
  | 'password-changed'
  | 'table-restored'
  | 'wiping-swap'
  | 'headers-restored'
  | 'hibernated'
  | 'missing'
  | 'left-plain'
  | 'cloning'
  | 'checking-clone'
  | 'other-kernel';

/** The boot stage's questions and messages to the user. */
export interface BootPrompt extends Pick<Operation, 'onProgress'> {
  /** Asks for the password and the PIM. Undefined for an empty answer. */
  password(purpose: 'unlock' | 'pretest'): Promise<Pick<Credentials, 'password' | 'pim'> | undefined>;
  /**
   * Asks what to do after a pretest that passed, or that the user skipped. Only one that passed allows 'encrypt'. If
   * nothing was typed at the pretest in time, it asks nothing and returns 'unanswered'.
   */
  chooseAfterPretest(passed: boolean): Promise<'encrypt' | 'later' | 'undo' | 'unanswered'>;
  confirmDecryption(): Promise<boolean>;
  confirmReencryption(): Promise<boolean>;
  /** Runs `work` and lets the user pause it. `work` calls `waitIfPaused` wherever a pause is safe. */
  pausable<Result>(work: (waitIfPaused: () => Promise<void>) => Promise<Result>): Promise<Result>;
  /** `subject` is the mount point or the kernel version that the message names. */
  show(message: BootMessage, subject?: string): void;
}
