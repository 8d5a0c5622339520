/**
 * Returns the zeros that bring `length` to a multiple of four, which is the alignment of everything in an initramfs.
 */
export const cpioPadding = (length: number): Buffer => Buffer.alloc(-length & 3);

/**
 * Returns the pieces of a cpio archive in the format of an initramfs. `files` gives each path's contents, and only root
 * can read them. The contents are not copied, so that the caller can wipe them.
 */
export function cpioParts(files: Record<string, Buffer>): Buffer[] {
  return Object.entries({ ...files, 'TRAILER!!!': Buffer.alloc(0) }).flatMap(([path, data], index) => {
    const name = path.replace(/^\//, '');
    const fields = [index + 1, data.length && 0o100600, 0, 0, 1, 0, data.length, 0, 0, 0, 0, name.length + 1, 0];
    const head = Buffer.from(`070701${fields.map((field) => field.toString(16).padStart(8, '0')).join('')}${name}\0`);
    return [head, cpioPadding(head.length), data, cpioPadding(data.length)];
  });
}
