// The user's filesystem options, as each driver takes them.
import { UNIT_BYTES } from '../format/layout';
import type { Attachment } from './attachment';

/** Mount flags that the kernel applies to any filesystem, and that fusermount3 takes too. */
const GENERIC_OPTIONS = ['ro', 'rw', 'noexec', 'exec', 'noatime', 'sync', 'async', 'dirsync', 'nosuid', 'nodev'];

/** A header may name any multiple of 512, but a block device takes only powers of two. */
export const blockSizeOf = (sectorSize: number): number => (sectorSize & (sectorSize - 1) ? UNIT_BYTES : sectorSize);

export function mountOptionsOf({ spec }: Attachment): string[] {
  const given = spec.options.filesystemOptions?.split(',').filter((option) => option && option !== 'defaults') ?? [];
  return spec.facts.readOnly ? [...given.filter((option) => option !== 'rw'), 'ro'] : given;
}

/** For a driver that has no options of its own. The user hears of each that is left out. */
export function genericOptionsOf(attachment: Attachment): string[] {
  return mountOptionsOf(attachment).filter((option) => {
    const known = GENERIC_OPTIONS.includes(option);
    if (!known) attachment.notices.push({ code: 'option-ignored', details: { option } });
    return known;
  });
}
