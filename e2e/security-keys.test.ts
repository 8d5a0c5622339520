import fs from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { FIXTURES, hashOf, manifestIn, QUICK, sandbox } from './support/sandbox';
import { KEY_PIN, standInKeys } from './support/security-keys';

const WITH_PIN = [...QUICK, `--security-key-pin=${KEY_PIN}`];
const BACK_UP = ['--backup', 'v.hc', 'backup.hc'];
const LIST = 'v.hc.coffer-keys';

async function volumeWithKey(...more: string[]) {
  const box = sandbox();
  const keys = standInKeys(box);
  await box.create('v.hc', 'fat', '1M');
  keys.plug('blue');
  await box.ok('--add-security-key', 'v.hc', ...WITH_PIN, '--key-name=blue', '--export-keyfile=first.key', ...more);
  let backups = 0;
  async function opens(...args: string[]) {
    backups++;
    return (
      (await box.coffer(['--backup-headers', 'v.hc', `--backup-file=${backups}`, ...WITH_PIN, ...args])).status === 0
    );
  }
  const readList = () => JSON.parse(fs.readFileSync(box.path(LIST), 'utf8'));
  const writeList = (list) => fs.writeFileSync(box.path(LIST), JSON.stringify(list));
  return { box, keys, opens, readList, writeList };
}

it('changes nothing without a safeguard, without a key, or for a hidden volume', async () => {
  const box = sandbox();
  const keys = standInKeys(box);
  const path = await box.create('v.hc', 'fat', '1M');
  const before = hashOf(path);
  const add = (...more) => box.fails('--add-security-key', path, ...WITH_PIN, ...more);
  expect(await add('--export-keyfile=key')).toContain('No security key is plugged in');
  keys.plug('blue');
  expect(await add()).toContain('would lock you out');
  await box.fails('--add-security-key', path, ...WITH_PIN, '--export-keyfile=v.hc');
  const hidden = manifestIn(FIXTURES).findLast(({ file }) => file === 'with-hidden.hc');
  const args = [box.copy(join(FIXTURES, 'with-hidden.hc')), '-p', hidden.password, `--pim=${hidden.pim}`];
  expect(await box.fails('--add-security-key', ...args, '--export-keyfile=key')).toContain('only for normal');
  expect([hashOf(path), keys.touchCount(), fs.existsSync(box.path('key'))]).toEqual([before, 0, false]);
});

it('keeps its keys over a change of keyfiles, and revokes a lost one with the exported keyfile', async () => {
  const { box, keys, opens } = await volumeWithKey('--key-list=settings');
  expect(fs.existsSync(box.path(LIST))).toBe(false);
  await box.ok('--change', 'v.hc', ...WITH_PIN, `--new-password=${QUICK[1]}`, '--new-keyfiles=');
  expect([await opens(), await opens('--no-security-key')]).toEqual([true, false]);
  keys.plug('red');
  await box.ok('--add-security-key', 'v.hc', ...WITH_PIN, '--key-name=red');

  for (const name of ['blue', 'red']) keys.unplug(name);
  await box.ok(
    '--remove-security-key',
    'v.hc',
    ...QUICK,
    '--key-name=blue',
    '-k',
    'first.key',
    '--export-keyfile=second.key',
  );
  keys.plug('blue');
  expect([await opens(), await opens('-k', 'first.key'), await opens('-k', 'second.key')]).toEqual([
    false,
    false,
    true,
  ]);
  keys.plug('red');
  await box.ok('--export-security-keyfile', 'v.hc', 'again.key', ...WITH_PIN);
  expect(hashOf(box.path('again.key'))).toBe(hashOf(box.path('second.key')));

  await box.ok('--remove-security-key', 'v.hc', ...WITH_PIN);
  expect(await opens('--no-security-key')).toBe(true);
  expect(fs.readdirSync(box.path('.config/coffer/Security Keys'))).toEqual([]);
});

it('opens after a removal that was cut off before or after its header, and after a later change', async () => {
  const { box, keys, opens, readList, writeList } = await volumeWithKey();
  keys.plug('red');
  await box.ok('--add-security-key', 'v.hc', ...WITH_PIN, '--key-name=red');
  const oldList = readList();
  const oldVolume = fs.readFileSync(box.path('v.hc'));
  await box.ok('--remove-security-key', 'v.hc', ...WITH_PIN, '--key-name=blue', '--export-keyfile=second.key');
  const from = (await box.run('sha256sum', [], { input: oldVolume.subarray(0, 512) })).stdout.slice(0, 64);
  const interrupted = { ...oldList, pending: { from, next: readList().current } };
  for (const volume of [fs.readFileSync(box.path('v.hc')), oldVolume]) {
    fs.writeFileSync(box.path('v.hc'), volume);
    writeList(interrupted);
    await box.ok('--change', 'v.hc', ...WITH_PIN, `--new-password=${QUICK[1]}`);
    expect(await opens()).toBe(true);
  }
});

it('replaces an exported keyfile whose list is lost, and keeps a keyfile of the same size that is no export', async () => {
  const { box, opens } = await volumeWithKey();
  await box.shell(`rm ${LIST}; head -c 64 /dev/urandom >own.key`);
  const both = 'own.key,first.key';
  await box.ok('--change', 'v.hc', ...QUICK, '-k', 'first.key', `--new-password=${QUICK[1]}`, `--new-keyfiles=${both}`);
  await box.ok('--add-security-key', 'v.hc', ...WITH_PIN, '-k', both, '--export-keyfile=second.key');
  expect([await opens('-k', 'own.key'), await opens('-k', 'own.key,second.key', '--no-security-key')]).toEqual([
    true,
    true,
  ]);
  expect(await opens()).toBe(false);
});

it('gets new master keys only from one who has the exported keyfile, and keeps its security keys', async () => {
  const { box, opens } = await volumeWithKey();
  expect(await box.fails('--reencrypt', 'v.hc', ...WITH_PIN, '--force')).toContain('Export the keyfile');
  await box.ok('--reencrypt', 'v.hc', ...QUICK, '--force', '-k', 'first.key', '--no-security-key');
  expect(await opens()).toBe(true);
});

it('wraps no new keyfile for a public key that was slipped into the list', async () => {
  const { box, keys, readList, writeList } = await volumeWithKey();
  const list = readList();
  list.current.keys.push({ ...list.current.keys[0], name: 'other', id: 'AAAA' });
  writeList(list);
  keys.plug('red');
  expect(await box.fails('--add-security-key', 'v.hc', ...WITH_PIN)).toContain('damaged or has been altered');
});

it('opens a backup when the volume is gone, and the volume by its recovery key when the keys are', async () => {
  const { box, keys, opens } = await volumeWithKey('--recovery-key-file=recovery');
  expect(await box.fails(...BACK_UP, ...WITH_PIN)).toContain('a recovery key of its own');
  expect(fs.existsSync(box.path('backup.hc'))).toBe(false);
  await box.ok(...BACK_UP, ...WITH_PIN, '--recovery-key-file=backup.key');
  await box.ok('--recover', 'v.hc', '--recovery-key-file=recovery', `--new-password=${QUICK[1]}`, '--new-pim=1');
  const touches = keys.touchCount();
  expect([await opens(), keys.touchCount(), fs.existsSync(box.path(LIST))]).toEqual([true, touches, false]);
  await box.ok('--list-files', 'backup.hc', ...WITH_PIN);
  await box.fails('--list-files', 'backup.hc', ...QUICK, '--no-security-key');
  keys.unplug('blue');
  await box.ok('--recover', 'backup.hc', '--recovery-key-file=backup.key', `--new-password=${QUICK[1]}`, '--new-pim=1');
  await box.ok('--list-files', 'backup.hc', ...QUICK);
});

it('gives a backup the changed password of its volume, and takes its security keys away with those', async () => {
  const { box } = await volumeWithKey();
  await box.ok(...BACK_UP, ...WITH_PIN, '--recovery-key-file=backup.key');
  const changed = WITH_PIN.with(1, `new, ${QUICK[1]}`);
  await box.ok('--change', 'v.hc', ...WITH_PIN, `--new-password=${changed[1]}`);
  await box.ok(...BACK_UP, ...changed, `--destination-password=${QUICK[1]}`);
  await box.ok('--list-files', 'backup.hc', ...changed);
  await box.fails('--list-files', 'backup.hc', ...changed, '--no-security-key');

  await box.ok('--remove-security-key', 'v.hc', ...changed, '--key-name=blue');
  await box.ok(...BACK_UP, ...changed);
  expect(fs.existsSync(box.path('backup.hc.coffer-keys'))).toBe(false);
  await box.ok('--list-files', 'backup.hc', ...changed);
});
