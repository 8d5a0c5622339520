import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { KEYRINGS, startKeyring } from './support/keyrings';
import { lacks } from './support/requirements';
import { FIXTURES, manifestIn, PASSWORD, QUICK, sandbox } from './support/sandbox';

const NEW_PASSWORD = 'ein 100% neues Paßwort, {TITLE} lang genug';

describe.skipIf(lacks('root'))('the keyring', () => {
  it.each(Object.keys(KEYRINGS))('%s remembers, follows a change, forgets, and may be locked', async (name) => {
    const box = sandbox();
    const keyring = await startKeyring(box, name);
    await box.shell('head -c 64 /dev/urandom >key; ln -s v.hc link');
    await box.create('v.hc', 'fat', '1M', '--keyfiles=key');
    await box.fails('--remember-password', 'v.hc', ...QUICK);
    expect(await keyring.secrets()).toEqual([]);

    await box.ok('--remember-password', 'v.hc', ...QUICK, '--keyfiles=key');
    await box.ok('--change', 'v.hc', ...QUICK, '--keyfiles=key', `--new-password=${NEW_PASSWORD}`, '--new-pim=2');
    expect(await keyring.secrets()).toEqual([
      expect.stringMatching(/^ein 100%25 neues Paßwort, %7BTITLE%7D lang genug\tpim=2/),
    ]);
    await box.ok('link', '--filesystem=none');
    await box.ok('--dismount');
    expect(await box.fails('v.hc', '--no-keyring')).toContain('--password is missing');
    expect(await box.run('grep', ['-r', 'lang genug', '.config/coffer'])).toMatchObject({ status: 1 });

    await box.ok('--forget-password', 'v.hc');
    expect(await keyring.secrets()).toEqual([]);
    expect(fs.existsSync(box.path('.config/coffer/Keyring.xml'))).toBe(false);
    expect(await box.fails('--forget-password', 'v.hc')).toContain('No password is remembered');

    await box.ok('--remember-password', 'v.hc', '-p', NEW_PASSWORD, '--pim=2', '--hash=sha512', '--keyfiles=key');
    await keyring.lock();
    expect(await box.fails('v.hc')).toMatch(/keyring is locked or absent[^]*--password is missing/);
  });

  it('is no longer asked for a path with a new hidden volume or container, and keeps its entries', async () => {
    const box = sandbox();
    const keyring = await startKeyring(box);
    for (const name of ['outer.hc', 'renamed.hc']) {
      await box.create(name, 'fat', '2M');
      await box.ok('--remember-password', name, ...QUICK);
    }
    const hidden = ['--volume-type=hidden', '--size=512K', '--filesystem=fat', ...QUICK.with(1, NEW_PASSWORD)];
    const created = await box.coffer(['--create', 'outer.hc', '--force', ...hidden]);
    expect(created).toMatchObject({ status: 0, stderr: expect.stringContaining('is no longer used') });
    fs.renameSync(box.path('renamed.hc'), box.path('earlier.hc'));
    await box.create('renamed.hc', 'fat', '1M');
    for (const name of ['outer.hc', 'renamed.hc']) expect(await box.fails(name)).toContain('--password is missing');
    expect(await keyring.secrets()).toHaveLength(2);
  });

  it('leads to the prompt if it is absent, and never takes a hidden volume', async () => {
    const box = sandbox();
    await box.create('v.hc', 'fat', '1M');
    expect(await box.fails('--remember-password', 'v.hc', ...QUICK)).toContain('keyring could not be used');
    expect(fs.existsSync(box.path('.config/coffer/Keyring.xml'))).toBe(false);

    const keyring = await startKeyring(box);
    await box.ok('--remember-password', 'v.hc', ...QUICK);
    const env = { DBUS_SESSION_BUS_ADDRESS: 'unix:path=/dev/null' };
    const typed = await box.raw(['-t', 'v.hc', '--filesystem=none', '--protect-hidden=no', '--hash=sha512'], {
      env,
      input: `${PASSWORD}\n1\n\n`,
    });
    expect(typed).toMatchObject({ status: 0, stderr: expect.stringContaining('locked or absent') });

    const hidden = manifestIn(FIXTURES).findLast(({ file }) => file === 'with-hidden.hc');
    const path = box.copy(join(FIXTURES, 'with-hidden.hc'));
    const refusal = await box.fails('--remember-password', path, '-p', hidden.password, `--pim=${hidden.pim}`);
    expect(refusal).toContain('hidden volume is involved');
    expect(await keyring.secrets()).toHaveLength(1);
    expect(fs.readFileSync(box.path('.config/coffer/Keyring.xml'), 'utf8')).not.toContain('with-hidden');
  });
});
