import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { PLAIN_FOLDER } from '../files/support';
import { zeroAt } from '../support/damage';
import { lacks } from '../support/requirements';
import { filesIn, PASSWORD, QUICK, sandbox } from '../support/sandbox';
import {
  answer,
  answerPicker,
  checkAccessible,
  chooseMenu,
  dialogOf,
  enterCredentials,
  field,
  launchWindow,
  newPasswordSteps,
  nextWindow,
  onPage,
  press,
  see,
  stored,
  wizardStep,
} from '../support/window';

const OTHER = 'the other long passphrase';

async function unlock(page, title, password = PASSWORD) {
  const dialog = dialogOf(page, title);
  await enterCredentials(dialog, password);
  await press(dialog, 'OK');
}

describe.skipIf(lacks('root'))('the window', () => {
  it('encrypts a folder, and recovers the volume from the sheet that the wizard offers', async () => {
    const { box, app, page } = await launchWindow();
    await box.shell(PLAIN_FOLDER);
    const wizard = await nextWindow(app, () => chooseMenu(page, 'Volumes', 'Encrypt a Folder'));
    await wizardStep(wizard, 'Folder to Encrypt', () => field(wizard, 'Folder').fill(box.path('files')));
    await onPage(wizard, 'Volume Location');
    await see(field(wizard, 'Volume path')).toHaveValue(box.path('files.hc'));
    await checkAccessible(wizard, 'folder-place');
    await press(wizard, 'Next');
    await wizardStep(wizard, 'Encryption Options');
    await newPasswordSteps(wizard, 'Volume Password', PASSWORD);
    await wizardStep(wizard, 'Ready to Encrypt', undefined, 'Create');
    await see(wizard.getByText('is ready to use')).toBeVisible();
    await checkAccessible(wizard, 'folder-done');
    await press(wizard, 'Create Recovery Key…');
    await answerPicker(app, box.path('sheet.pdf'));
    await press(wizard, 'Save as PDF…');
    await see(wizard.getByText('The key is saved')).toBeVisible();
    await checkAccessible(wizard, 'recovery-key');
    await press(dialogOf(wizard), 'Close');
    await press(wizard, 'Exit');

    runPeer('pdftoppm', '-png', '-singlefile', '-r', '110', box.path('sheet.pdf'), box.path('sheet'));
    if (process.env.COFFER_SCREENSHOTS) {
      fs.copyFileSync(box.path('sheet.png'), `${process.env.COFFER_SCREENSHOTS}/sheet.png`);
    }
    const scanned = await box.shell('zbarimg --quiet --raw --nodbus sheet.png');
    zeroAt(box.path('files.hc'), 0);
    await chooseMenu(page, 'Tools', 'Recover Volume');
    const dialog = dialogOf(page, 'Recover Volume');
    const typed = field(dialog, 'Type its lines, with their numbers');
    await typed.fill(scanned.replace(' 03 ', ' 08 ').replace(/ (0\d) /g, '\n$1 '));
    await enterCredentials(dialog, OTHER);
    await field(dialog, 'Confirm password').fill(OTHER);
    await press(dialog, 'OK');
    await see(dialog.getByText('Line 3 of the recovery key has a mistake')).toBeVisible();
    await checkAccessible(page, 'recover');
    await typed.fill(scanned.toLowerCase());
    await press(dialog, 'OK');
    await answer(page, 'below the default', 'Yes');
    await answer(page, 'opens with the new password');
    await box.ok('--extract', 'files.hc', 'out', '-p', OTHER, '--pim=1');
    await box.shell('diff -r files out');
  });

  it('extracts chosen files, backs a favorite up through a password change, and checks it', async () => {
    const box = sandbox();
    await box.shell(PLAIN_FOLDER);
    await box.shell('ln -s /nowhere files/docs/deep/link');
    await box.ok('--create', 'a.hc', '--from=files', ...QUICK);
    await box.shell('rm files/docs/deep/link');
    const { page } = await launchWindow(box, { favorites: [{ path: box.path('a.hc'), mountpoint: 'A:\\' }] });

    await chooseMenu(page, 'Tools', 'Extract Files');
    await unlock(page, 'Extract Files');
    const files = page.getByRole('grid', { name: 'Files' });
    await files.getByRole('row', { name: /^docs/ }).dblclick();
    await files.getByRole('row', { name: /^deep/ }).click();
    await field(page, 'Extract to').fill(box.path('out'));
    await field(page, 'Also make links that lead out of that folder').check();
    await checkAccessible(page, 'extract');
    await press(page, 'Extract Selected');
    await answer(page, 'where they are not encrypted');
    expect(await box.shell('readlink out/docs/deep/link; rm out/docs/deep/link')).toBe('/nowhere\n');
    expect(filesIn(box.path('out'))).toEqual({ 'docs/deep/large': filesIn(box.path('files'))['docs/deep/large'] });

    await chooseMenu(page, 'Volumes', 'Back Up Now');
    await field(page, 'Backup file').fill(box.path('backup.hc'));
    await press(page, 'Back Up');
    await unlock(page, 'Back Up Now');
    await answer(page, /A new backup is in[^]*omits any hidden volume/);
    expect(stored(box, 'Favorite Volumes.xml')).toContain('cofferBackupTime');

    await box.ok('--change', 'a.hc', ...QUICK, `--new-password=${OTHER}`);
    await chooseMenu(page, 'Volumes', 'Back Up Now');
    await see(field(page, 'Backup file')).toHaveValue(box.path('backup.hc'));
    await see(dialogOf(page).getByText(/^Last backup: /)).toBeVisible();
    await checkAccessible(page, 'back-up');
    await press(page, 'Back Up');
    await unlock(page, 'Back Up Now', OTHER);
    await unlock(page, /Another Password/);
    await answer(page, "now has this volume's present password");
    await box.ok('--list-files', 'backup.hc', '-p', OTHER, '--pim=1');

    zeroAt(box.path('a.hc'), fs.statSync(box.path('a.hc')).size - 131_072);
    await chooseMenu(page, 'Tools', 'Check Volume');
    await unlock(page, 'Check Volume', OTHER);
    await see(page.getByText(/backup header at the volume's end is lost/)).toBeVisible();
    await checkAccessible(page, 'check-volume');
    await answer(page, 'did not pass the check');
  });
});
