import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { GIB, MIB } from '../filesystem/bytes';
import { planEncryption } from './plan';
import { BIOS, ESP, machine, usual, withHome, withLvm } from './testing/layouts';

const picture = ({ after }) =>
  after.map(({ use, bytes, encrypted }) => `${use} ${bytes / GIB}${encrypted ? '*' : ''}`).join(', ');

describe('the plan', () => {
  it.each([
    ['/boot/efi 0.5, / 19*, /boot 1, swap 1*', 2, usual()],
    ['/boot/efi 0.5, / 19*, /boot 1, swap 1*', 1, usual({ filesystem: 'btrfs' }, { initramfs: 'dracut' })],
    ['/boot/efi 0.5, / 20*, /boot 1, swap 1*', 1, machine([ESP, ['/', 20 * GIB], [null, 3 * GIB], ['swap', GIB]])],
    ['/boot/efi 0.5, / 20*, /boot 1', 1, machine([ESP, ['/', 20 * GIB], [null, GIB]])],
    [
      '/boot/efi 0.5, /boot 1, / 20*, /home 50*',
      1,
      machine([ESP, ['/boot', GIB, { filesystem: 'ext2' }], ['/', 20 * GIB], ['/home', 50 * GIB]]),
    ],
    ['/boot/efi 0.5, ntfs 80, / 19*, /boot 1', 2, machine([ESP, ['windows', 80 * GIB], ['/', 20 * GIB]])],
    [
      '/ 19*, /boot 1, swap 1*',
      2,
      machine(
        [
          ['/', 20 * GIB],
          ['swap', GIB],
        ],
        BIOS,
      ),
    ],
    ['/boot/efi 0.5, /boot 1, / 20*, /home 9*', 1, withLvm()],
    ['/boot/efi 0.5, /boot 1, / 20*, /home 9*', 1, withLvm({}, { initramfs: 'dracut' })],
    ['/boot/efi 0.5, / 19*, /boot 1, swap 1*', 2, usual({}, { table: { kind: 'MBR' } })],
    ['/ 19*, /boot 1', 2, machine([['/', 20 * GIB]], { firmware: 'BIOS' })],
  ])('gives %s with %i restarts', (expected, restarts, system) => {
    const plan = planEncryption(system);
    expect([picture(plan), plan.restarts]).toEqual([expected, restarts]);
  });

  it('extends logical volumes in place of shrinking, while their group has room', () => {
    const { layout, shrunk } = planEncryption(withLvm({ freeBytes: 32 * MIB }));
    expect(layout.volumes.map(({ bytes }) => bytes)).toEqual([20 * GIB + 20 * MIB, 9 * GIB]);
    expect(shrunk).toEqual(['/home']);
  });

  it('replaces the names that would lead to ciphertext', () => {
    expect(planEncryption(withLvm()).layout.renamed).toEqual({
      '/dev/mapper/vg-root': 'fs-4',
      '/dev/mapper/vg-home': 'fs-5',
    });
    expect(planEncryption(withHome({ source: 'PARTUUID="part-3"' })).layout.renamed).toEqual({
      'PARTUUID="part-3"': 'fs-3',
    });
  });

  const withFilms = (own = {}) => machine([ESP, ['/', 20 * GIB], ['/mnt/films', 9 * GIB, own]]);

  it.each([{}, { options: ['nofail'] }, { filesystem: 'btrfs' }])('encrypts a data partition with %j', (own) => {
    const plan = planEncryption(withFilms({ ...own, source: '/dev/sda3' }));
    expect(plan).toMatchObject({
      optional: ['/mnt/films'],
      leftPlain: [],
      layout: { renamed: { '/dev/sda3': 'fs-3' } },
    });
    expect(picture(plan)).toContain('/mnt/films 9*');
  });

  it('leaves a data partition and its name alone if the user unticks it', () => {
    const plan = planEncryption(withFilms({ source: '/dev/sda3' }), { leavePlain: ['/mnt/films'] });
    expect([plan.optional, plan.leftPlain, plan.layout.renamed]).toEqual([['/mnt/films'], ['/mnt/films'], {}]);
    expect(picture(plan)).toMatch(/\/mnt\/films 9$/);
  });

  it.each([{ filesystem: 'ntfs' }, { parent: '/dev/sdb' }, { options: ['noauto'] }, { leastBytes: 9 * GIB }])(
    'says that a data partition with %j stays readable',
    (own) => expect(planEncryption(withFilms(own))).toMatchObject({ optional: [], leftPlain: ['/mnt/films'] }),
  );

  it.each(['/home', '/mnt/flims'])('refuses to leave %s plain', (path) => {
    expect(() => planEncryption(withHome(), { leavePlain: [path] })).toThrow(
      expect.objectContaining({ code: 'system-not-optional' }),
    );
  });

  it('bases its time on the measured speeds', () => {
    const seconds = (converting, writing) => planEncryption(usual({}, { speeds: { converting, writing } })).seconds;
    expect(seconds(GIB, Infinity)).toBe(19 + 1);
    expect(seconds(Infinity, GIB)).toBe(2 * 19 + 1);
  });

  it('never lets /boot overlap what is kept', () => {
    const size = fc.integer({ min: 4 * 2048 * 1024, max: 2 ** 27 }).map((sectors) => sectors * 512);
    const gap = fc.integer({ min: 0, max: 2 ** 22 }).map((sectors) => [null, sectors * 512]);
    const property = fc.property(gap, size, gap, size, gap, (first, root, second, home, third) => {
      const system = machine([ESP, first, ['/', root], second, ['/home', home], third]);
      const { room, volumes } = planEncryption(system).layout;
      const ends = system.blocks
        .slice(1)
        .map(({ start, bytes, use }) => [start, start + (use === '/' ? volumes[0].bytes : bytes)]);
      const isApart = ends.every(([from, to]) => to <= room.start || room.start + room.bytes <= from);
      return isApart && room.start % MIB === 0 && room.bytes >= GIB && room.start + room.bytes <= system.disk.table.end;
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

describe('a refusal', () => {
  const mounting = (source, target, type) => ({ mounts: [...usual().mounts, { source, target, type }] });

  it.each([
    ['LUKS', usual({ type: 'crypt' })],
    ['RAID', usual({ type: 'raid1' })],
    ['XFS', withHome({ filesystem: 'xfs' })],
    ['ZFS', usual({}, mounting('pool/root', '/', 'zfs'))],
    ['ZFS', usual({}, mounting('pool/home', '/home', 'zfs'))],
    ['LVM (thin)', withLvm({ kind: 'thin' })],
    ['LVM without /boot', withLvm({}, {}, 'windows')],
    ['UEFI + hybrid MBR', usual({}, { table: { kind: 'hybrid MBR' } })],
    ['GPT without a free entry', usual({}, { table: { nextId: undefined } })],
    [
      '/ in a logical partition',
      machine([['/', 9 * GIB]], { ...BIOS, table: { kind: 'MBR', taken: [{ start: 512, size: 9 * GIB + MIB }] } }),
    ],
    ['UKI', usual({}, { loader: 'UKI' })],
    ['ostree', usual({}, { loader: 'ostree' })],
    ['arm64', usual({}, { architecture: 'arm64' })],
    ['x-systemd.growfs', usual({ options: ['x-systemd.growfs'] })],
    ['resume_offset=4', usual({}, { kernelOptions: ['resume=UUID=fs-2', 'resume_offset=4'] })],
    ['resume=/dev/sda3', usual({}, { kernelOptions: ['resume=/dev/sda3'] })],
    ['/home (/dev/sda3)', withHome({ parent: '/dev/sdb' })],
    ['/home (/dev/sda3)', withHome({ options: ['noauto'] })],
    ['UEFI without /boot/efi', machine([['/', 20 * GIB]])],
  ])('names %s', (what, system) => {
    expect(() => planEncryption(system)).toThrow(
      expect.objectContaining({ code: 'system-unsupported', details: { what } }),
    );
  });

  it.each([
    ['system-no-room', usual({ leastBytes: 19 * GIB })],
    ['system-boot-full', withLvm({}, { bootUse: { images: [80 * MIB, 80 * MIB], used: 0, free: 200 * MIB } })],
    ['system-boot-full', usual({}, { bootUse: { images: Array(7).fill(80 * MIB), used: 650 * MIB, free: 9 * GIB } })],
    ['system-names-device', withHome({ source: 'PARTLABEL=gone' })],
    ['system-names-ambiguous', withHome({ uuid: 'fs-2' })],
    ['system-not-in-fstab', withHome({}, { fstab: usual().fstab.slice(0, 2) })],
    ['system-not-in-fstab', usual({}, { fstab: usual().fstab.slice(0, 2) })],
  ])('is %s', (code, system) => expect(() => planEncryption(system)).toThrow(expect.objectContaining({ code })));
});
