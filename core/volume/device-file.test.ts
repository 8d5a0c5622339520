import { randomBytes } from 'node:crypto';
import { expect, it } from 'vitest';
import { MIB } from '../filesystem/bytes';
import { Overlay } from '../filesystem/journal/overlay';
import { probeFilesystem } from '../filesystem/probe';
import { memoryDevice } from '../filesystem/testing/devices';
import { runProgram } from '../os/programs';
import { withDeviceFile } from './device-file';

it("lets the system's programs work on an overlay, and leaves the device beneath as it was", async () => {
  const before = randomBytes(8 * MIB);
  const device = memoryDevice(Buffer.from(before));
  using overlay = new Overlay(device);
  await withDeviceFile(overlay, {}, async (file) => {
    await runProgram('mke2fs', ['-q', '-F', '-t', 'ext4', file, '4M']);
    await runProgram('resize2fs', [file]);
    expect(await runProgram('e2fsck', ['-f', '-n', file])).toContain('/8192 blocks');
  });
  expect(probeFilesystem(overlay)).toBe('ext4');
  expect(device.bytes.equals(before)).toBe(true);
});
