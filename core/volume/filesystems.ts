// Which filesystems a new volume can have, and putting one on it.
import { flushDisk, type DiskHandle } from '../../native/addon/disk';
import { CofferError, toFailure, type Failure } from '../base/errors';
import type { Operation } from '../base/operation';
import { formatExfat, planExfat } from '../filesystem/exfat/format';
import { formatFat, planFat } from '../filesystem/fat/format';
import { FILESYSTEM_NAMES, FILESYSTEMS, type FilesystemName } from '../filesystem/kinds';
import { checkLabel } from '../filesystem/label';
import { OVERHEAD_BYTES, UNIT_BYTES } from '../format/layout';
import { actingUser } from '../os/accounts';
import { withExposedDisk } from '../os/exposed';
import { requireProgram, runProgram, type ProgramName } from '../os/programs';
import { blockDeviceOf } from './disk';
import type { Fill } from './fill';

export interface FormatOptions {
  filesystem: FilesystemName;
  clusterBytes?: number;
  /** The filesystem's own name, which other systems show. */
  label?: string;
  /** How the volume was filled. 'full' when absent. */
  fill?: Fill;
  /** ext has room for a fixed number of files. It gets room for at least this many. */
  fileCount?: number;
}

export interface FilesystemChoice {
  name: FilesystemName;
  /** Why it cannot be used at this size or on this machine. */
  obstacle?: Failure;
  /** The cluster sizes on offer besides the default, in bytes. */
  clusterSizes: number[];
}

const KIB = 1024;
const MIB = 1024 * KIB;
const CLUSTER_SIZES = Array.from({ length: 10 }, (_, power) => 512 << power);
/** FAT is the default up to this size, since such a volume cannot hold a file that is too large for FAT. */
const FAT_DEFAULT_BELOW = 4096 * MIB;

interface Target extends FormatOptions {
  sectorSize: number;
  size: number;
}

interface Mkfs {
  program: ProgramName;
  minimum: number;
  clusterSizes: number[];
  args(target: Target): string[];
}

/**
 * A fully formatted volume may come to hold a hidden one. Its tables are kept to the start, and are written now: the
 * kernel would otherwise do so when the volume is next mounted, with nobody writing to it.
 */
const OUTER_EXT4 = ',packed_meta_blocks=1,lazy_itable_init=0';

const extendedOptions = ({ filesystem, fill = 'full' }: Target): string =>
  `nodiscard,root_owner=${actingUser().uid}:${actingUser().gid}${filesystem === 'ext4' && fill === 'full' ? OUTER_EXT4 : ''}`;

/** mke2fs makes room for one file in this many bytes, or for more in a small filesystem. */
const EXT_BYTES_PER_FILE = 16 * KIB;

const ext = (type: string, minimum: number): Mkfs => ({
  program: 'mke2fs',
  minimum,
  clusterSizes: [KIB, 2 * KIB, 4 * KIB],
  args(target) {
    const { sectorSize, clusterBytes = sectorSize > KIB ? sectorSize : undefined } = target;
    const { size, fileCount = 0 } = target;
    return [
      '-q',
      '-F',
      '-t',
      type,
      '-m',
      '0',
      '-E',
      extendedOptions(target),
      ...(clusterBytes ? ['-b', String(clusterBytes)] : []),
      ...(fileCount > size / EXT_BYTES_PER_FILE ? ['-N', String(fileCount)] : []),
    ];
  },
});

const MKFS: Partial<Record<FilesystemName, Mkfs>> = {
  ext2: ext('ext2', 256 * KIB),
  ext3: ext('ext3', 256 * KIB),
  ext4: ext('ext4', 256 * KIB),
  ntfs: {
    program: 'mkntfs',
    minimum: 2 * MIB,
    clusterSizes: CLUSTER_SIZES.filter((size) => size <= 64 * KIB),
    args: ({ sectorSize, clusterBytes }) => [
      ...['-q', '-F', '-Q', '-s', String(sectorSize), '-p', '0', '-H', '255', '-S', '63'],
      ...(clusterBytes ? ['-c', String(clusterBytes)] : []),
    ],
  },
  btrfs: { program: 'mkfs.btrfs', minimum: 110 * MIB, clusterSizes: [], args: () => ['-q', '-f', '-K'] },
};

/**
 * Checks that this machine can make this filesystem in `dataBytes`. Throws 'label-invalid', 'filesystem-too-small',
 * 'filesystem-too-large', 'cluster-size-invalid' or 'program-missing'.
 */
export function checkFormat(
  { filesystem, clusterBytes, label }: FormatOptions,
  dataBytes: number,
  sectorSize: number,
): void {
  if (label) checkLabel(filesystem, label);
  if (filesystem === 'fat') planFat(dataBytes, sectorSize, clusterBytes);
  if (filesystem === 'exfat') planExfat(dataBytes, sectorSize, clusterBytes);
  const mkfs = MKFS[filesystem];
  if (!mkfs) return;
  const name = FILESYSTEMS[filesystem];
  if (dataBytes < mkfs.minimum) {
    throw new CofferError('filesystem-too-small', { filesystem: name, minimum: mkfs.minimum + OVERHEAD_BYTES });
  }
  if (clusterBytes && (clusterBytes < sectorSize || !mkfs.clusterSizes.includes(clusterBytes))) {
    throw new CofferError('cluster-size-invalid', { filesystem: name, size: clusterBytes });
  }
  requireProgram(mkfs.program);
}

/** The filesystems for a new volume of this size, each with what prevents it, if anything does. */
export function filesystemChoices(dataBytes: number, sectorSize = UNIT_BYTES): FilesystemChoice[] {
  const obstacleTo = (options: FormatOptions): FilesystemChoice['obstacle'] => {
    try {
      checkFormat(options, dataBytes, sectorSize);
      return undefined;
    } catch (error) {
      return toFailure(error);
    }
  };
  return FILESYSTEM_NAMES.map((name) => ({
    name,
    obstacle: obstacleTo({ filesystem: name }),
    clusterSizes: CLUSTER_SIZES.filter(
      (size) => name !== 'none' && !obstacleTo({ filesystem: name, clusterBytes: size }),
    ),
  }));
}

/**
 * Chooses the filesystem for a new volume. One that stays on Linux gets ext4, which takes every name and link. Any other
 * gets FAT, or exFAT if it could hold a file too large for FAT, since every system reads those. Returns 'none' if nothing
 * fits.
 */
export function defaultFilesystem(dataBytes: number, { linuxOnly }: { linuxOnly?: boolean } = {}): FilesystemName {
  const portable = dataBytes > FAT_DEFAULT_BELOW ? ['exfat', 'fat'] : ['fat', 'exfat'];
  const wanted = linuxOnly ? ['ext4', ...portable] : portable;
  const usable = filesystemChoices(dataBytes).filter(({ obstacle }) => !obstacle);
  return wanted.flatMap((name) => usable.filter((choice) => choice.name === name))[0]?.name ?? 'none';
}

/**
 * Makes a filesystem on a decrypted disk, and flushes it. The caller runs `checkFormat` first. Throws
 * 'program-missing', 'program-failed' and the errors of `withExposedDisk`.
 */
export async function formatDisk(
  disk: DiskHandle,
  options: FormatOptions,
  sectorSize: number,
  operation: Operation,
): Promise<void> {
  const { filesystem, label } = options;
  if (filesystem === 'none') return;
  operation.onProgress?.({ phase: 'filesystem' });
  if (filesystem === 'fat') formatFat(blockDeviceOf(disk, sectorSize), options);
  if (filesystem === 'exfat') formatExfat(blockDeviceOf(disk, sectorSize), options);
  const mkfs = MKFS[filesystem];
  const { signal } = operation;
  if (mkfs) {
    await withExposedDisk(disk, operation, async (file) => {
      await runProgram(
        mkfs.program,
        [
          ...mkfs.args({ ...options, sectorSize, size: blockDeviceOf(disk).size }),
          ...(label ? ['-L', label] : []),
          file,
        ],
        { signal },
      );
      // mke2fs leaves the top folder open to everyone, and has no option against that before version 1.47.1.
      if (mkfs.program === 'mke2fs') await runProgram('debugfs', ['-w', '-R', 'sif / mode 040700', file], { signal });
    });
  }
  await flushDisk(disk);
}
