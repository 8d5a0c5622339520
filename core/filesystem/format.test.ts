import fc from 'fast-check';
import { randomBytes } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { GIB, KIB, MIB, readBytes } from './bytes';
import { bootRegions, checksum32, parseExfatBoot } from './exfat/boot';
import { formatExfat, planExfat } from './exfat/format';
import { parseFatBoot, reservedSectors } from './fat/boot';
import { formatFat, planFat } from './fat/format';
import { probeFilesystem } from './probe';
import { imageDevice, memoryDevice } from './testing/devices';
import { fsck, runPeer } from './testing/peers';
import { packUpcase, standardUpcase, unpackUpcase } from './upcase';

const noisyImage = (size, sectorSize) => imageDevice(size, { sectorSize, head: randomBytes(Math.min(size, 4 * MIB)) });
const sectorSizes = fc.constantFrom(512, 1024, 2048, 4096);
const sizesBetween = (least, most) =>
  fc.integer({ min: 0, max: 1e6 }).map((step) => Math.floor(least * (most / least) ** (step / 1e6)));

describe('FAT', () => {
  it.each([
    [36 * KIB, 512, 12],
    [36 * KIB, 4096, 12],
    [3 * MIB, 1024, 12],
    [20 * MIB, 512, 16],
    [257 * MIB, 2048, 28],
    [GIB, 4096, 28],
    [40 * GIB, 512, 28],
  ])('formats %d bytes of %d-byte sectors with %d-bit entries', (size, sectorSize, tableBits) => {
    const device = noisyImage(size, sectorSize);
    formatFat(device);
    fsck('fat', device.path);
    expect(runPeer('mdir', '-i', device.path)).toContain('No files');
    expect(parseFatBoot(readBytes(device, 0, 512)).tableBits).toBe(tableBits);
    expect(probeFilesystem(device)).toBe('vfat');
  });

  it('plans a layout that fits and reads back, at any size', () => {
    const identity = { serial: Buffer.alloc(4), label: Buffer.alloc(11) };
    const property = fc.property(sizesBetween(36 * KIB, 2048 * GIB), sectorSizes, (size, sectorSize) => {
      const plan = planFat(size, sectorSize);
      expect(plan.totalBytes).toBeLessThanOrEqual(size);
      expect(plan.totalBytes).toBeGreaterThan(size * 0.99 - sectorSize);
      expect(parseFatBoot(reservedSectors(plan, identity, 0))).toEqual(plan);
    });
    fc.assert(property, { seed: 1, numRuns: 1000, examples: [[2048 * GIB, 512]] });
  });

  it('refuses what it cannot hold', () => {
    expect(() => planFat(35 * KIB, 512)).toThrow('filesystem-too-small');
    expect(() => planFat(2048 * GIB + 512, 512)).toThrow('filesystem-too-large');
    expect(() => planFat(1024 * GIB, 512, 512)).toThrow('cluster-size-invalid');
    expect(() => planFat(MIB, 4096, 512)).toThrow('cluster-size-invalid');
    expect(() => planFat(MIB, 512, 1536)).toThrow('cluster-size-invalid');
  });
});

describe('exFAT', () => {
  it.each([
    [MIB, 512, undefined],
    [MIB, 4096, undefined],
    [64 * MIB, 512, 512],
    [GIB, 2048, 32 * MIB],
    [3000 * GIB, 512, undefined],
  ])('formats %d bytes of %d-byte sectors', (size, sectorSize, clusterBytes) => {
    const device = noisyImage(size, sectorSize);
    formatExfat(device, { clusterBytes });
    fsck('exfat', device.path);
    expect(probeFilesystem(device)).toBe('exfat');
  });

  it('plans a layout that fits and reads back, at any size', () => {
    const property = fc.property(sizesBetween(MIB, 2 ** 50), sectorSizes, (size, sectorSize) => {
      const plan = planExfat(size, sectorSize);
      expect(plan.totalBytes).toBeLessThanOrEqual(size);
      expect(parseExfatBoot(bootRegions(plan, Buffer.alloc(4)))).toMatchObject(plan);
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it('writes the up-case table of the specification', () => {
    const packed = packUpcase(standardUpcase());
    expect([packed.length, checksum32(packed)]).toEqual([5836, 0xe619d30d]);
    expect(unpackUpcase(packed)).toEqual(standardUpcase());
  });

  it('refuses what it cannot hold', () => {
    expect(() => planExfat(MIB - 512, 512)).toThrow('filesystem-too-small');
    expect(() => planExfat(2 * MIB, 512, MIB)).toThrow('cluster-size-invalid');
    expect(() => planExfat(3000 * GIB, 512, 512)).toThrow('cluster-size-invalid');
  });
});

describe('probing', () => {
  it.each([
    ['ext2', ['-q']],
    ['ext3', ['-q']],
    ['ext4', ['-q']],
    ['ntfs', ['-qFQ']],
    ['btrfs', ['-q']],
    ['vfat', []],
    ['exfat', []],
  ])('recognises what mkfs.%s makes', (type, flags) => {
    const device = imageDevice(128 * MIB);
    runPeer(`mkfs.${type}`, ...flags, device.path);
    expect(probeFilesystem(device)).toBe(type);
  });

  it('sees nothing in noise or zeros', () => {
    expect(probeFilesystem(memoryDevice(randomBytes(MIB)))).toBeUndefined();
    expect(probeFilesystem(memoryDevice(Buffer.alloc(4096)))).toBeUndefined();
  });
});
