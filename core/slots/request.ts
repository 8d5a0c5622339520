import type { Credentials } from '../format/credentials';

export const BACKENDS = ['loop', 'nbd', 'dm'] as const;
export type Backend = (typeof BACKENDS)[number];

export interface MountOptions {
  /** 1 to 64; the first free one when absent. */
  slot?: number;
  /** With no `slot`, take the first free letter from C:, as the Windows edition does. */
  fromLetterC?: boolean;
  /** With no `slot`, leave the letters to people. */
  beyondLetters?: boolean;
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
  /** Which partition to serve, of a volume that holds a table of them. The only one with a filesystem when absent. */
  partition?: number;
  /** Shown in place of the path. */
  label?: string;
  /** Whether writes update the container's modification time. When absent they do, except those to a hidden volume. */
  updateTimestamps?: boolean;
  /** 'only': use the embedded backup headers. 'also': try them in full after the primary ones. */
  backupHeader?: 'only' | 'also';
  /** A Windows system partition, or an image of the whole system disk. */
  system?: boolean;
  /** Never run the helper. */
  noAdmin?: boolean;
  /** Whichever works when absent. */
  backend?: Backend;
  /** Never dm-crypt, whatever `backend` says. */
  noKernelCrypto?: boolean;
  /** Mount NTFS with the kernel's driver or not at all. */
  kernelNtfs?: boolean;
  /** Use /media/veracryptN, and /dev/mapper/veracryptN where dm-crypt can serve. */
  asVeraCrypt?: boolean;
  /** Dismount once someone has unmounted its filesystem. */
  endsWithMount?: boolean;
  /** The user behind sudo owns the files, but can neither list nor dismount the volume. */
  keptFromUser?: boolean;
  /** Export the volume over NBD on this Unix socket and attach nothing. */
  nbdSocket?: string;
  /** Pass TRIM on to the host, which shows which sectors are unused. Never with hidden-volume protection. */
  allowTrim?: boolean;
  /** Permit a directory that is on PATH. */
  allowInsecureDirectory?: boolean;
  /** Mount a host that another program has locked, or has open for writing. */
  force?: boolean;
}

export interface MountRequest extends MountOptions {
  /** A file, a device, or ID: and 64 hex digits. */
  path: string;
  credentials: Credentials;
  /** The hidden volume's credentials, to protect it from writes to the outer one. */
  protection?: Credentials;
}
