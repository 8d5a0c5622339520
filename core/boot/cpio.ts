/** Zeros that bring `length` to a multiple of four, where the kernel looks for what follows. */
export const cpioPadding = (length: number): Buffer => Buffer.alloc(-length & 3);

/** Private files by their paths, in the form that the kernel unpacks. Their contents are not copied. */
export function cpioParts(files: Record<string, Buffer>): Buffer[] {
  return Object.entries({ ...files, 'TRAILER!!!': Buffer.alloc(0) }).flatMap(([path, data], index) => {
    const name = path.replace(/^\//, '');
    const fields = [index + 1, data.length && 0o100600, 0, 0, 1, 0, data.length, 0, 0, 0, 0, name.length + 1, 0];
    const head = Buffer.from(`070701${fields.map((field) => field.toString(16).padStart(8, '0')).join('')}${name}\0`);
    return [head, cpioPadding(head.length), data, cpioPadding(data.length)];
  });
}
