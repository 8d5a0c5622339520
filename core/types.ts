import type { ErrorCode } from './errors';
import type { FilesystemName } from './filesystem/kinds';
import type { CipherName } from './format/ciphers';
import type { KdfName } from './format/kdf';
import type { VolumeKind } from './format/layout';

/** The caller keeps ownership of `password` and wipes it. */
export interface Credentials {
  /** UTF-8, at most 128 bytes. */
  password: Uint8Array;
  pim?: number;
  /** Files, folders and token:// paths. */
  keyfiles?: string[];
  /** Absent: autodetection when opening, SHA-512 when creating, unchanged when changing a password. */
  kdf?: KdfName;
  /** Try TrueCrypt's key derivation only. Autodetection includes it anyway. */
  trueCrypt?: boolean;
  /** Cut the password at 64 bytes, as TrueCrypt and VeraCrypt before 1.24 did. */
  legacyLength?: boolean;
}

export type Progress =
  /** `kdfs` have been started and are not yet ruled out. */
  | { phase: 'unlocking'; kdfs: KdfName[] }
  | { phase: 'deriving' | 'elevating' | 'mounting' | 'filesystem' | 'flushing' }
  | { phase: 'writing' | 'headers' | 'converting' | 'copying'; done: number; total: number };

/** Something that went well enough, but that the user should hear about. */
export type NoticeCode =
  | 'backup-header-used'
  | 'password-other-unicode-form'
  | 'password-legacy-encoding'
  | 'settings-set-aside'
  | 'settings-unreadable'
  | 'setting-ignored'
  | 'weak-keys'
  | 'host-read-only'
  | 'volume-truncated'
  | 'system-partly-encrypted'
  | 'hidden-protected'
  | 'option-ignored'
  | 'journal-skipped'
  | 'converted-from-truecrypt'
  | 'hidden-size-estimated';

export type Details = Record<string, string | number>;

export interface Notice {
  code: NoticeCode;
  details?: Details;
}

/** An error as a value, to cross a process boundary. */
export interface Failure {
  code: ErrorCode;
  details: Details;
}

export type Backend = 'loop' | 'nbd';

export interface MountOptions {
  /** 1 to 64; the first free one when absent. */
  slot?: number;
  /** With no `slot`, take the first free letter from C:, as the Windows edition does. */
  fromLetterC?: boolean;
  /** The slot's own directory when absent. */
  directory?: string;
  /** Also gives access to what is left of a container that was cut short. */
  readOnly?: boolean;
  /** Attach the decrypted device and mount nothing. */
  deviceOnly?: boolean;
  /** Write changes out promptly, for a host that may be pulled. */
  removable?: boolean;
  /** The filesystem's type as mount(8) names it; detected when absent. */
  filesystem?: string;
  /** Comma-separated, as for mount -o. */
  filesystemOptions?: string;
  /** Shown in place of the path. */
  label?: string;
  /** Let writes update the container's modification time. */
  updateTimestamps?: boolean;
  /** 'only': use the embedded backup headers. 'also': try them in full after the primary ones. */
  backupHeader?: 'only' | 'also';
  /** A Windows system partition, or an image of the whole system disk. */
  system?: boolean;
  /** Never run the helper. */
  noAdmin?: boolean;
  /** Whichever works when absent. */
  backend?: Backend;
  /** Export the volume over NBD on this Unix socket and attach nothing. */
  nbdSocket?: string;
  /** Pass TRIM on to the host, which shows which sectors are unused. Never with hidden-volume protection. */
  allowTrim?: boolean;
  /** Permit a directory that is on PATH. */
  allowInsecureDirectory?: boolean;
  /** Mount a host that another program has locked. */
  force?: boolean;
}

export interface MountRequest extends MountOptions {
  /** A file, a device, or ID: and 64 hex digits. */
  path: string;
  credentials: Credentials;
  /** The hidden volume's credentials, to protect it from writes to the outer one. */
  protection?: Credentials;
}

export interface MountedVolume {
  slot: number;
  path: string;
  /** `path` with its links followed. */
  realPath: string;
  label?: string;
  /** The host's device and inode numbers, which stay the same through links and renames. */
  hostIdentity: string;
  hostIsDevice: boolean;
  /** SHA-256 of the stored primary header, in hex. */
  volumeId: string;
  /** A loop or nbd device, a file that stands for one, or an NBD socket. Absent with the built-in FAT driver. */
  device?: string;
  directory?: string;
  filesystem?: string;
  size: number;
  sectorSize: number;
  type: VolumeKind | 'outer' | 'system';
  trueCrypt: boolean;
  legacyLayout: boolean;
  readOnly: boolean;
  removable: boolean;
  noAdmin: boolean;
  /** 'triggered': a write was refused, and all later ones are too. */
  protection: 'off' | 'on' | 'triggered';
  cipher: CipherName;
  kdf: KdfName;
  usesPim: boolean;
  bytesRead: number;
  bytesWritten: number;
  /** The host's latest I/O failure, such as ENOSPC. */
  hostError?: string;
  /** The host device was unplugged. */
  hostGone: boolean;
  /** The built-in driver found damage and stopped writing. */
  filesystemDamaged: boolean;
  serverPid: number;
}

/** A slot whose volume server died or does not answer. Dismounting it frees the slot. */
export interface LostVolume {
  slot: number;
  lost: true;
}

export type SlotState = MountedVolume | LostVolume;
export const isLost = (state: SlotState): state is LostVolume => 'lost' in state;

/** 'quick' reserves the space without filling it; 'dynamic' leaves a sparse file. */
export type Fill = 'full' | 'quick' | 'dynamic';

export interface FormatOptions {
  filesystem: FilesystemName;
  clusterBytes?: number;
}

export interface CreateRequest extends FormatOptions {
  path: string;
  /** Of the whole container, or of the hidden volume. A normal volume on a device takes all of it. */
  size?: number | 'max';
  cipher: CipherName;
  credentials: Credentials;
  /** 'full' when absent. A hidden volume is never filled. */
  fill?: Fill;
  /** Replace an existing file, or erase a device. */
  overwrite?: boolean;
  skipSpaceCheck?: boolean;
  /** Mixed into the keys on top of the system's generator: mouse movement, or a file's bytes. */
  entropy?: Uint8Array;
  /** Makes a hidden volume inside the volume at `path`. Without `outer`, nothing checks that its files survive. */
  hidden?: { outer?: Credentials };
}

export interface HostDevice {
  path: string;
  /** The whole disk, for a partition. */
  parent?: string;
  size: number;
  sectorSize: number;
  model: string;
  label: string;
  /** The filesystem or partition table that it is known to hold. */
  contents: string;
  removable: boolean;
  readOnly: boolean;
  hasPartitions: boolean;
  /** Why it, or one of its partitions, is busy. */
  use?: 'system' | 'mounted' | 'swap' | 'held';
  mountPoints: string[];
}

export const WIPE_PASSES = [1, 3, 7, 35, 256] as const;
export type WipePasses = (typeof WIPE_PASSES)[number];

export interface TokenKeyfile {
  /** token://slot/N/file/NAME */
  path: string;
  slot: number;
  token: string;
  name: string;
}

export interface TokenInfo {
  slot: number;
  label: string;
}

/** What a header says about its volume, with no secret in it. */
export interface VolumeSummary {
  kind: VolumeKind;
  cipher: CipherName;
  kdf: KdfName;
  trueCrypt: boolean;
  size: number;
}

/** What the wizard needs to know about the place chosen for a new volume. */
export interface Location {
  exists: boolean;
  device?: HostDevice;
  /** Free bytes on the disk that would hold the container; a device's own size. */
  free: number;
  /** What `size: 'max'` would give. */
  maxSize: number;
  /** Set on a FAT32 host: a container must stay below it. */
  fileLimit?: number;
}

export interface FilesystemChoice {
  name: FilesystemName;
  /** Why it cannot be used at this size or on this machine. */
  obstacle?: Failure;
  /** The cluster sizes on offer besides the default, in bytes. */
  clusterSizes: number[];
}

export interface ChangeRequest {
  path: string;
  current: Credentials;
  next: Credentials;
  /** 3 when absent. */
  wipePasses?: WipePasses;
  entropy?: Uint8Array;
}

export interface BackupRequest {
  path: string;
  /** Where the backup goes. */
  file: string;
  outer: Credentials;
  hidden?: Credentials;
  overwrite?: boolean;
  entropy?: Uint8Array;
}

export interface RestoreRequest {
  path: string;
  /** The embedded backup header when absent. */
  file?: string;
  credentials: Credentials;
  /** Go on after `backup-unverified`. */
  force?: boolean;
  entropy?: Uint8Array;
}

export interface CheckResult {
  outcome: 'clean' | 'repaired' | 'damaged';
  program: string;
  output: string;
}

export interface SlotFailure extends Failure {
  slot: number;
}

export interface ExpandRequest {
  path: string;
  credentials: Credentials;
  /** Of the whole container. A device is taken whole. */
  size?: number | 'max';
  /** For the new space; 'full' when absent. */
  fill?: Fill;
  /** Leave the filesystem at its size. */
  keepFilesystem?: boolean;
  entropy?: Uint8Array;
}

export type Direction = 'encrypt' | 'decrypt';

export const WIPE_PASSES_IN_PLACE = [0, 1, 3, 7, 35] as const;

export interface InPlaceRequest {
  path: string;
  cipher: CipherName;
  credentials: Credentials;
  /** How often the plain data is overwritten with noise before its ciphertext is written. */
  wipePasses?: (typeof WIPE_PASSES_IN_PLACE)[number];
  /** Go on after `shrink-needed`. */
  shrink?: boolean;
  entropy?: Uint8Array;
}
