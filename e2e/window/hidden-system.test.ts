// The windows of a hidden system. A container stands in for the partition.
import { expect, it } from 'vitest';
import { lacks } from '../support/requirements';
import { GIB, partition, PLAN, standInForRoot, statusAt } from '../support/system-window';
import {
  answer,
  checkAccessible,
  chooseMenu,
  field,
  launchWindow,
  nextWindow,
  onPage,
  press,
  see,
  wizardStep,
} from '../support/window';

const [OUTER, HIDDEN, DECOY] = ['bills', 'herons', 'holidays'].map((word) => `seven quiet ${word} in a row`);

it.skipIf(lacks('root'))('leads from the outer volume to the restart', async () => {
  const { box, app, page } = await launchWindow();
  const path = box.path('outer.hc');
  await box.ok('-c', path, '--size=4M', '--filesystem=exfat', '-p', OUTER, '--pim=1');
  const before = partition(path, 'ntfs', 250);
  const after = partition('/dev/sda4', '', 250, true);
  const plan = { ...PLAN, before: [...PLAN.before, before], after: [...PLAN.after, after] };
  const asked = await standInForRoot(app, {
    planHiddenSystem: { value: { ...plan, outer: { path }, spareBytes: 10 * GIB } },
    createHiddenSystem: { status: statusAt('making-room') },
  });
  const wizard = await nextWindow(app, () => chooseMenu(page, 'System', 'Create Hidden'));
  async function type(title, password, pim?: string) {
    await wizardStep(wizard, title, async () => {
      for (const label of ['Password', 'Confirm password']) await field(wizard, label).fill(password);
      await field(wizard, 'Use PIM').setChecked(pim !== undefined);
      if (pim) await field(wizard, 'Volume PIM').fill(pim);
    });
  }
  await wizardStep(wizard, 'Hidden Operating System', () =>
    see(wizard.getByRole('note')).toContainText('is experimental'),
  );
  await wizardStep(wizard, 'What Will Change', () => wizard.getByLabel('Use the volume that is already there').check());
  await wizardStep(wizard, 'The Decoy', () => wizard.getByLabel('Encrypt this system where it is').check());
  await wizardStep(wizard, 'Encryption Options');
  await type('Outer Volume Password', OUTER, '1');
  await wizardStep(wizard, 'Outer Volume Contents', async () => {
    await press(wizard, 'Mount It Now');
    await see(wizard.getByText('It is mounted as')).toBeVisible();
  });
  await type('Hidden System Password', OUTER);
  await answer(wizard, 'a password of their own');
  await see(page.getByRole('row', { name: /outer\.hc/ })).toBeHidden();
  await type('Hidden System Password', HIDDEN);
  await type('Decoy System Password', DECOY);
  await wizardStep(wizard, 'Rescue Disk', () => wizard.getByLabel('Go without').check());
  await wizardStep(wizard, 'Wipe Mode');
  await wizardStep(wizard, 'Pretest', () => wizard.getByLabel('I have a backup').check(), 'Set Up');
  await onPage(wizard, 'Where Things Stand');
  await see(wizard.getByRole('status')).toContainText('enter the hidden system’s password');
  await checkAccessible(wizard, 'hidden-prepared');
  expect(await asked('createHiddenSystem')).toMatchObject({
    outer: { password: OUTER, pim: 1 },
    hidden: { password: HIDDEN, kdf: 'sha512' },
    decoy: { password: DECOY },
  });
});

it('offers a hidden system the wipe of the original, and nothing that changes the start', async () => {
  const { app, page } = await launchWindow();
  const hiddenAt = (next, traces = []) => ({
    status: { ...statusAt('encrypted', '/dev/mapper/coffer-root'), hidden: { next, traces } },
  });
  const asked = await standInForRoot(app, {
    refreshSystem: hiddenAt('wipe-original', ['/root/.bash_history']),
    wipeOriginal: hiddenAt('install-decoy'),
  });
  await page.evaluate(() => dispatchEvent(new Event('focus')));
  await page.getByRole('menuitem', { name: 'System', exact: true }).click();
  const offered = page.getByRole('menu').getByRole('menuitem', { disabled: false });
  await see(offered).toHaveText([/^Resume/, /^Mount Without/, /^Change Password/, /^Set Header/, /^Properties/]);
  const wizard = await nextWindow(app, () => offered.first().click());
  await see(wizard.getByRole('note')).toContainText('/root/.bash_history');
  await checkAccessible(wizard, 'hidden-standing');
  await press(wizard, 'Wipe the Original…');
  await answer(wizard, 'overwritten for good', 'Yes');
  await see(wizard.getByRole('status')).toContainText('Encrypt it with Coffer, with SHA-512');
  expect(await asked('wipeOriginal')).toEqual({ force: false });
});
