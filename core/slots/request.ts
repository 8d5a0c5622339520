// What a caller can ask for when it mounts a volume.
import type { Credentials } from '../format/credentials';

export const BACKENDS = ['loop', 'nbd', 'dm'] as const;
export type Backend = (typeof BACKENDS)[number];

export interface MountOptions {
  /** The drive slot, from 1 to 64. The first free one is taken when this is absent. */
  slot?: number;
  /** With no `slot`, take the first free letter from C:, as the Windows edition does. */
  fromLetterC?: boolean;
  /** With no `slot`, take one of these only if no other is free. They are those of dismounted favorites. */
  reservedSlots?: number[];
  /** With no `slot`, take a slot beyond Z:, so that the letters stay free for the user. */
  beyondLetters?: boolean;
  /** The directory to mount on. The slot's default directory is used when this is absent. */
  directory?: string;
  /** Mount read-only. This also gives access to what is left of a container that was cut short. */
  readOnly?: boolean;
  /** Attach the decrypted device and mount nothing. */
  deviceOnly?: boolean;
  /** Write changes out promptly, for a host that may be pulled. */
  removable?: boolean;
  /** The filesystem's type as mount(8) names it; detected when absent. */
  filesystem?: string;
  /** Comma-separated, as for mount -o. */
  filesystemOptions?: string;
  /** The partition to serve, if the volume holds a partition table. By default, the only one that has a filesystem. */
  partition?: number;
  /** Shown in place of the path. */
  label?: string;
  /** Whether writes update the container's modification time. When absent they do, except those to a hidden volume. */
  updateTimestamps?: boolean;
  /** 'only': use the embedded backup headers. 'also': try them in full after the primary ones. */
  backupHeader?: 'only' | 'also';
  /** The host is a Windows system partition, or an image of the whole system disk. */
  system?: boolean;
  /** Mount without administrator rights, and never run the privileged helper. */
  noAdmin?: boolean;
  /** How the decrypted device is attached. When this is absent, Coffer picks a backend that works. */
  backend?: Backend;
  /** Never use dm-crypt, whatever `backend` says. */
  noKernelCrypto?: boolean;
  /** Mount NTFS with the kernel's driver or not at all. */
  kernelNtfs?: boolean;
  /** Use /media/veracryptN, and /dev/mapper/veracryptN where dm-crypt can serve. */
  asVeraCrypt?: boolean;
  /** Dismount once someone has unmounted its filesystem. */
  endsWithMount?: boolean;
  /** List the volume by name in the desktop's file managers, and dismount it once it is ejected there. */
  showsInFileManager?: boolean;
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
