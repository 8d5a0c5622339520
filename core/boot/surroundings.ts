// What the boot stage needs of a machine and of the person at it. Tests stand in for both.
import type { Operation } from '../base/operation';
import type { CipherName } from '../format/ciphers';
import type { Credentials } from '../format/credentials';
import type { Extent } from '../format/layout';
import type { Host } from '../volume/host';
import type { OpenedHeader } from '../volume/unlock';
import type { SystemPartition } from './record';

export interface Mapping {
  cipher: CipherName;
  masterKeys: Uint8Array;
  area: Extent;
}

export interface HiddenSystem {
  partition: SystemPartition;
  header: OpenedHeader;
  credentials: Credentials;
}

export interface EarlyMachine {
  /** False once it has been waited for in vain. */
  has(partition: SystemPartition): Promise<boolean>;
  read<Result>(partition: SystemPartition, use: (host: Host) => Promise<Result> | Result): Promise<Result>;
  change<Result>(partition: SystemPartition, use: (host: Host) => Promise<Result> | Result): Promise<Result>;
  /** Checks the filesystem first. */
  shrink(partition: SystemPartition, bytes: number): Promise<void>;
  map(partition: SystemPartition, mapping: Mapping): Promise<void>;
  /** Throws unless the kernel decrypts that area as Coffer does. It leaves nothing mapped. */
  rehearse(partition: SystemPartition, mapping: Mapping): Promise<void>;
  /** Each volume's header as it was made at the set-up, or as a Rescue Disk has it. */
  savedHeaders(): Promise<Buffer | undefined>;
  /** The partition that would hold a hidden system. */
  neighbour(): Promise<SystemPartition | undefined>;
  /** Whether it succeeds or not, this kernel's log now tells of that system, and no other may start on it. */
  loadHidden(system: HiddenSystem): Promise<void>;
  isOnBattery(): boolean;
  /** For the system favorites. */
  handOver(credentials: Credentials): void;
}

export type News =
  | 'wrong-password'
  | 'other-password'
  | 'shrinking'
  | 'resuming'
  | 'encrypting'
  | 'decrypting'
  | 'wiping-swap'
  | 'headers-restored'
  | 'on-battery'
  | 'hibernated'
  | 'missing'
  | 'cloning'
  | 'checking-clone'
  | 'other-kernel';

export interface Person extends Pick<Operation, 'onProgress'> {
  /** Undefined for an empty answer. */
  password(occasion: 'unlock' | 'pretest'): Promise<Pick<Credentials, 'password' | 'pim'> | undefined>;
  /** After a pretest that passed, or that was passed over. */
  chooseAfterPretest(passed: boolean): Promise<'encrypt' | 'later' | 'undo'>;
  confirmDecryption(): Promise<boolean>;
  /** `work` waits for `rest` wherever it can be paused. */
  pausable<Result>(work: (rest: () => Promise<void>) => Promise<Result>): Promise<Result>;
  tell(news: News, subject?: string): void;
}
