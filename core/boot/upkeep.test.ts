import { describe, expect, it, vi } from 'vitest';
import { GIB } from '../filesystem/bytes';
import { planEncryption } from './plan';
import { newerRecord, nextRevision, recordText } from './record';
import { ESP, machine } from './testing/layouts';
import { isSettled } from './upkeep';
import { fallbackEntry, MENU_ENDING } from './upkeep/fallback-entry';
import { changedPaths } from './upkeep/fingerprints';
import { missingParts } from './upkeep/images';
import { recordFromDisks } from './upkeep/lost-record';
import { isRemovableLoaderStale } from './upkeep/repair';
import { retiredAmong } from './upkeep/retired-volumes';

const system = machine([ESP, ['/boot', GIB], ['/', 20 * GIB], ['/home', 9 * GIB], ['swap', GIB, { label: 'own' }]]);
const { layout } = planEncryption(system);
const RECORD = {
  version: 1,
  intent: 'encrypt',
  cipher: 'AES',
  kdfs: ['sha512'],
  asksPim: false,
  wipePasses: 0,
  ...layout,
};

describe('the record', () => {
  const text = (prompt, revision?) => recordText({ ...RECORD, prompt, revision });

  it.each([
    ['stored', 'with no running copy', text('stored', 1), undefined],
    ['stored', 'of an earlier release', text('stored'), text('running')],
    ['stored', 'that is newer than the initramfs', text('stored', 3), text('running', 2)],
    ['running', "in place of a snapshot's", text('stored', 1), text('running', 2)],
    ['running', 'in place of none', undefined, text('running')],
    ['running', 'in place of an empty file', '', text('running')],
  ])('is the %s one %s', (prompt, _, stored, running) =>
    expect(newerRecord(stored, running)).toMatchObject({ prompt }),
  );

  it('is not that of a snapshot from an earlier set-up, which has had more changes', () => {
    vi.spyOn(Date, 'now').mockReturnValueOnce(Date.now() - 600_000);
    let earlier = nextRevision();
    for (let change = 0; change < 9; change++) earlier = nextRevision({ ...RECORD, revision: earlier });
    expect(newerRecord(text('earlier', earlier), text('present', nextRevision())).prompt).toBe('present');
  });

  it("is never taken back from a later release's", () => {
    expect(() => newerRecord('{"version":2}', text('running'))).toThrow(
      expect.objectContaining({ code: 'newer-format' }),
    );
  });

  it('is rebuilt from the open devices, even if fstab has lost /boot', () => {
    const opened = [...layout.volumes, ...layout.swaps].map(({ name, id }) => {
      const under = system.blocks.find((block) => block.id === id);
      return { ...under, path: `/dev/mapper/${name}`, id: `COFFER-SYSTEM-${id}-0`, parent: under.path };
    });
    const closed = system.blocks.map((block) =>
      opened.some(({ parent }) => parent === block.path) ? { ...block, names: [], uuid: '' } : block,
    );
    const blocks = [...closed, ...opened].map((block) =>
      block.use === '/boot' ? { ...block, names: ['PARTLABEL=boot'] } : block,
    );
    const fstab = system.fstab.filter(({ target }) => target !== '/boot');
    const tables = `coffer-data1: 0 8 crypt camellia-xts-plain64 :64:logon:a 256 8:4 256
coffer-root-1: 0 8 crypt aes-xts-plain64 :64:logon:b 256 8:3 256
coffer-root: 0 8 crypt twofish-xts-plain64 :64:logon:c 256 254:0 0`;
    const record = recordFromDisks({ blocks, fstab, mounts: [], firmware: 'UEFI' }, tables);
    expect(record).toEqual({
      ...RECORD,
      cipher: 'AES-Twofish',
      asksPim: true,
      kdfs: expect.arrayContaining(['argon2id']),
    });
  });
});

describe('an initramfs', () => {
  const NEEDS = { recordDigest: 'abc', keymap: true, lvm: true, cryptModule: true };
  const FILES = {
    node: 'usr/lib/coffer/resources/app/node',
    'boot.cjs': 'usr/lib/coffer/resources/app/dist/boot.cjs',
    'coffer.node': 'usr/lib/coffer/resources/app/dist/native/coffer.node',
    'boot-stage': 'scripts/local-top/coffer',
    dmsetup: 'usr/sbin/dmsetup',
    'dm-crypt': 'usr/lib/modules/6.12/kernel/drivers/md/dm-crypt.ko.xz',
    lvm: 'usr/sbin/lvm',
    keymap: 'etc/coffer/keymap',
    'system.json': 'etc/coffer/record-abc',
  };
  const without = (...parts) =>
    Object.entries(FILES)
      .flatMap(([name, path]) => (parts.includes(name) ? `${path}.old.1` : path))
      .join('\n');

  it.each(Object.keys(FILES))('is found to lack %s', (part) =>
    expect(missingParts(without(part), NEEDS)).toEqual([part]),
  );

  it('is out of date with another record', () => {
    expect(missingParts(without(), { ...NEEDS, recordDigest: 'def' })).toEqual(['system.json']);
  });

  it('need not hold what this system does not use', () => {
    const needs = { ...NEEDS, keymap: false, lvm: false, cryptModule: false };
    expect(missingParts(without('keymap', 'lvm', 'dm-crypt'), needs)).toEqual([]);
  });
});

it.each([
  [false, { 'debian/shimx64.efi': 's', 'debian/grubx64.efi': 'g', 'BOOT/BOOTX64.EFI': 's', 'BOOT/grubx64.efi': 'g' }],
  [true, { 'debian/shimx64.efi': 's', 'debian/grubx64.efi': 'new', 'BOOT/BOOTX64.EFI': 's', 'BOOT/grubx64.efi': 'g' }],
  [true, { 'debian/shimx64.efi': 'new', 'debian/grubx64.efi': 'g', 'boot/bootx64.efi': 's', 'boot/grubx64.efi': 'g' }],
  [false, { 'debian/grubx64.efi': 'g' }],
  [false, { 'BOOT/BOOTX64.EFI': 's' }],
])('finds EFI/BOOT stale (%s) in %j', (isStale, files) => {
  const byPath = Object.entries(files).map(([name, digest]) => [`/boot/efi/EFI/${name}`, digest]);
  expect(isRemovableLoaderStale(Object.fromEntries(byPath))).toBe(isStale);
});

it('names the boot files that were changed, removed or added', () => {
  expect(changedPaths({ same: '1', changed: '2', gone: '3' }, { same: '1', changed: '4', added: '5' })).toEqual([
    'changed',
    'gone',
    'added',
  ]);
});

it("keeps the kernel's options as text in the fallback entry", () => {
  expect(fallbackEntry(['BOOT_IMAGE=/vmlinuz', 'root=UUID=1', 'a;$b'], 'u')).toContain(
    "linux /coffer/vmlinuz 'root=UUID=1' 'a;$b' 'coffer.fallback'\n",
  );
});

it("replaces Ubuntu's recordfail with a function that saves nothing", () => {
  expect(/^function recordfail \{([^}]*)\}/.exec(MENU_ENDING)?.[1].trim()).toBe('set recordfail=1');
});

it.each([
  [true, 'new-password', 'password-changed'],
  [false, 'new-password', 'encrypted'],
  [false, 'new-password', 'partly-encrypted'],
  [true, 'new-keys', 'reencrypted'],
  [true, 'new-keys', 'encrypted'],
  [false, 'new-keys', 'partly-encrypted'],
  [false, undefined, 'encrypted'],
])('counts as settled (%s) %s after the outcome %s', (settled, waiting, outcome) => {
  expect(isSettled(waiting, outcome, true)).toBe(settled);
});

it('keeps asking for new keys after a start from the Rescue Disk or the fallback entry', () => {
  expect(isSettled('new-keys', 'encrypted', false)).toBe(false);
});

describe('a closed volume', () => {
  const [home, films] = ['/home', '/films'].map((mountPoint) => ({ id: mountPoint, mountPoint, bytes: GIB }));
  const block = (id, filesystem, bytes = GIB) => ({ id, filesystem, bytes, path: id, names: [`UUID=${id}`] });
  const inFstab = (id) => [{ source: `UUID=${id}`, target: '/films' }];

  it.each([
    ['kept if it was skipped', [block('/films', '')], inFstab('inner'), []],
    ['kept if it was skipped and has left fstab', [block('/films', '')], [], []],
    ['kept if it is gone but still in fstab', [], inFstab('inner'), []],
    ['retired if it is gone and has left fstab', [], [], [films]],
    ['retired if it is gone and fstab names another', [block('other', 'ext4')], inFstab('other'), [films]],
    ['retired once it has been reformatted', [block('/films', 'ext4')], inFstab('/films'), [films]],
  ])('is %s', (_, blocks, fstab, retired) => expect(retiredAmong([films], { blocks, fstab }, false)).toEqual(retired));

  it('is not retired while it or another can still be encrypted', () => {
    const retired = (closed, ...blocks) => retiredAmong(closed, { blocks, fstab: [] }, true);
    expect(retired([films], block('/films', 'ext4'))).toEqual([]);
    expect(retired([home, films], block('/home', 'ext4'))).toEqual([]);
    expect(retired([films], block('/films', 'ext4', 2 * GIB))).toEqual([films]);
  });
});
