import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { expect, it } from 'vitest';
import { sandbox } from '../support/sandbox';
import { launchWindow, skipPageChecks } from '../support/window';

skipPageChecks();

const OUTER = 'the first of two long passwords';
const HIDDEN = 'the second of two long passwords';

it("logs the window's mounts and their outcomes, but no secret, keyfile or sign of a hidden volume", async () => {
  const box = sandbox();
  const path = box.path('a.hc');
  const keyfile = box.path('holiday.jpg');
  fs.writeFileSync(keyfile, randomBytes(64));
  const create = ['--create', path, '--filesystem=fat', '--pim=1', `--keyfiles=${keyfile}`];
  await box.ok(...create, '--size=8M', `--password=${OUTER}`);
  await box.ok(...create, '--size=2M', `--password=${HIDDEN}`, '--volume-type=hidden', '--force');
  box.env.COFFER_DEBUG_LOG = box.path('log');
  const { page } = await launchWindow(box);

  const credentials = (password) => ({
    password: Uint8Array.from(Buffer.from(password)),
    pim: 1,
    kdf: 'sha512',
    keyfiles: [keyfile],
  });
  const call = (name, input) => page.evaluate((message) => window.coffer.call(message), { id: 9000, name, input });
  const outer = { path, credentials: credentials(OUTER) };
  const mount = (protection) => call('mount', { ...outer, options: { nbdSocket: box.path('socket') }, protection });
  expect(await call('measureOuter', outer)).toMatchObject({ ok: true });
  expect(await mount(credentials(`not ${HIDDEN}`))).toMatchObject({ failure: { code: 'protection-no-match' } });
  const mounted = await mount(credentials(HIDDEN));
  expect(mounted).toMatchObject({ value: { protection: 'on' } });
  expect(await call('dismount', { slot: mounted.value.slot, force: false })).toMatchObject({ ok: true });

  const log = fs.readFileSync(box.path('log'), 'utf8');
  expect(log.match(/\] (dis)?mount \w+/g)).toEqual([
    '] mount started',
    '] mount failed',
    '] mount started',
    '] mount succeeded',
    '] dismount started',
    '] dismount succeeded',
  ]);
  expect(log).not.toMatch(/long passwords|\.jpg|a\.hc|hidden|protect|outer/i);
});
