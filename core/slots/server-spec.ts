// What a command sends to a new volume server, and what it hears back.
import type { DiskLayout } from '../../native/addon/disk';
import type { Failure } from '../base/errors';
import type { Notice } from '../base/operation';
import type { Account } from '../os/accounts';
import type { CryptoConfiguration } from '../os/cpu';
import type { MountOptions } from './request';
import type { SlotRecord } from './slot-folder';
import type { MountedVolume } from './state';

export const SERVER_TITLE = 'coffer-server';
/**
 * The server's descriptor for a packet socket. The command sends the spec, with the descriptors of the host and of the
 * slot's lock, and then the key. The server answers with a `StartOutcome`.
 */
export const START_CHANNEL = 3;
export const MAX_START_BYTES = 128 * 1024;

type Changing =
  | 'device'
  | 'directory'
  | 'filesystem'
  | 'bytesRead'
  | 'bytesWritten'
  | 'hostError'
  | 'hostGone'
  | 'filesystemDamaged'
  | 'serverPid';

export type VolumeFacts = Omit<MountedVolume, Changing>;

/** A container's times from before it was used, in nanoseconds. They are text, since JSON has no 64-bit numbers. */
export interface Timestamps {
  accessed: string;
  modified: string;
  /** Put the modification time back even if the container was written. */
  hideWrites: boolean;
}

export interface ServerSpec {
  facts: VolumeFacts;
  layout: DiskLayout;
  /** `directory` is absolute and exists. Without one, the helper makes the drive's folder. */
  options: MountOptions;
  record: SlotRecord;
  /** The name of the drive's folder. */
  drive: string;
  /** The container takes its space only as it is written. */
  sparse: boolean;
  /** The container's folder serves as a keyfile, so a copy that is kept there gets a name that starts with a dot. */
  amongKeyfiles?: boolean;
  /** The account that owns the mount. */
  owner: Account;
  /** The caller's PATH, on which nothing may be mounted. */
  searchPath: string;
  crypto: CryptoConfiguration;
  /** Absent for a device, which has no times of its own. */
  timestamps?: Timestamps;
}

export type StartOutcome = { volume: MountedVolume; notices: Notice[] } | { failure: Failure };
