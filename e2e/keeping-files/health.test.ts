// The gate's last step on plain images: what it finds, what it mends, and that looking never writes.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { scratchFolder } from '../../core/filesystem/testing/devices';
import { runPeer } from '../../core/filesystem/testing/peers';
import { admitFilesystem } from '../../core/volume/gate/filesystem';
import { inspectFilesystem } from '../../core/volume/health';
import { openDisk, type DiskHandle } from '../../native/addon/disk';
import { release } from '../../native/addon/load';
import * as damage from '../support/damage';
import { lacks } from '../support/requirements';
import { hashOf, MIB } from '../support/sandbox';

const MKFS: Record<string, string[]> = {
  fat12: ['mkfs.fat', '-F', '12', '-s', '32'],
  fat16: ['mkfs.fat', '-F', '16'],
  fat32: ['mkfs.fat', '-F', '32', '-s', '1'],
  exfat: ['mkfs.exfat'],
  ext2: ['mke2fs', '-qF', '-t', 'ext2'],
  ext4: ['mke2fs', '-qF', '-t', 'ext4'],
  ntfs: ['mkntfs', '-qFQ'],
};

function imageOf(filesystem: string): string {
  const folder = scratchFolder();
  const path = join(folder, 'image');
  vi.stubEnv('COFFER_RUNTIME_DIR', join(folder, 'run'));
  onTestFinished(() => {
    vi.unstubAllEnvs();
  });
  fs.writeFileSync(path, '');
  fs.truncateSync(path, 34 * MIB);
  runPeer(...MKFS[filesystem], path);
  return path;
}

function diskOf(path: string, readOnly = false): DiskHandle {
  const fd = fs.openSync(path, readOnly ? 'r' : 'r+');
  const disk = openDisk(fd, null, { start: 0, size: fs.fstatSync(fd).size, readOnly });
  fs.closeSync(fd);
  onTestFinished(() => release(disk));
  return disk;
}

const conditionOf = async (path: string, depth: 'quick' | 'full'): Promise<string | undefined> =>
  (await inspectFilesystem(diskOf(path), depth, {})).condition;

const hidePrograms = (): unknown => vi.stubEnv('COFFER_PROGRAM_PATH', '/nonexistent');

describe.skipIf(lacks('root'))("a filesystem's health", () => {
  it.each(Object.keys(MKFS))('tells clean from dirty from damaged on %s', async (filesystem) => {
    const path = imageOf(filesystem);
    expect(await inspectFilesystem(diskOf(path, true), 'full', {})).not.toHaveProperty('condition');

    damage.makeDirty(path);
    const dirty = hashOf(path);
    expect(await conditionOf(path, 'full')).toBe('filesystem-dirty');
    await expect(admitFilesystem(diskOf(path), 'measure-free-space', 'quick', {})).rejects.toThrow('unclean');
    await expect(admitFilesystem(diskOf(path, true), 'expand', 'quick', {})).rejects.toThrow('unclean');
    expect(hashOf(path)).toBe(dirty);
    expect(await admitFilesystem(diskOf(path), 'expand', 'full', {})).toEqual({});

    hidePrograms();
    expect(await conditionOf(path, 'quick')).toBeUndefined();
    damage.makeDamaged(path);
    const damaged = hashOf(path);
    expect(await admitFilesystem(diskOf(path), 'mount', 'quick', {})).toEqual({ readOnlyCause: 'damaged' });
    await expect(admitFilesystem(diskOf(path), 'expand', 'full', {})).rejects.toThrow('unclean');
    expect(hashOf(path)).toBe(damaged);
  });

  it.each(['makeHibernated', 'makeFastStartup'] as const)('leaves NTFS alone after %s', async (harm) => {
    const path = imageOf('ntfs');
    damage[harm](path);
    expect(() => runPeer('ntfs-3g.probe', '--readwrite', path)).toThrow(': 14');
    const before = hashOf(path);
    hidePrograms();
    expect(await admitFilesystem(diskOf(path), 'mount', 'quick', {})).toEqual({ readOnlyCause: 'hibernated' });
    await expect(admitFilesystem(diskOf(path), 'encrypt', 'full', {})).rejects.toThrow('hibernated');
    expect(hashOf(path)).toBe(before);
  });

  it("keeps NTFS's open log for a driver that replays it", async () => {
    const path = imageOf('ntfs');
    damage.leaveNtfsLogOpen(path, 1);
    expect(await admitFilesystem(diskOf(path), 'mount', 'quick', {})).toEqual({ readOnlyCause: 'damaged' });
    expect(await admitFilesystem(diskOf(path), 'mount', 'quick', {}, { replaysJournal: true })).toEqual({});
  });

  it("leaves ext's journal to the kernel, and names a checker that is missing", async () => {
    const path = imageOf('ext4');
    damage.debugfs(path, 'feature needs_recovery');
    hidePrograms();
    expect(await admitFilesystem(diskOf(path), 'mount', 'quick', {}, { replaysJournal: true })).toEqual({});
    expect(await admitFilesystem(diskOf(path), 'mount', 'quick', {})).toMatchObject({
      readOnlyCause: 'damaged',
      obstacle: { code: 'program-missing', details: { program: 'e2fsck' } },
    });
    await expect(admitFilesystem(diskOf(path), 'expand', 'quick', {})).rejects.toThrow('program-missing');
  });

  it('finds damage behind a clean mark only when it looks in full', async () => {
    const path = imageOf('ext4');
    damage.debugfs(path, 'clri lost+found');
    const before = hashOf(path);
    expect(await conditionOf(path, 'quick')).toBeUndefined();
    expect(await conditionOf(path, 'full')).toBe('filesystem-damaged');
    expect(hashOf(path)).toBe(before);
  });

  it('sees the mark that macOS leaves in the table of FAT', async () => {
    const path = imageOf('fat32');
    damage.writeAt(path, damage.fatLayout(path).table + 7, Buffer.of(0x07));
    expect(await conditionOf(path, 'quick')).toBe('filesystem-dirty');
    expect(await admitFilesystem(diskOf(path), 'mount', 'quick', {})).toEqual({});
    runPeer('fsck.fat', '-n', path);
  });
});
