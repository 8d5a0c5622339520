// Goes through the dialogs and wizards by keyboard alone. With COFFER_SCREENSHOTS it keeps a picture of each.
import { describe, it } from 'vitest';
import { PLAIN_FOLDER } from '../files/support';
import { startTour } from '../support/keyboard-tour';
import { lacks } from '../support/requirements';
import { PASSWORD, QUICK, sandbox } from '../support/sandbox';
import { GIB, partition, PLAN, standInForRoot, statusAt } from '../support/system-window';
import { dialogOf, field, see } from '../support/window';

/** By menu, the commands that show a dialog for a dismounted favorite. */
const DIALOGS = {
  volumes: [
    'selectDevice',
    'mount',
    'mountWithOptions',
    'changePassword',
    'changeKeyfiles',
    'changeKdf',
    'securityKeys',
    'backUp',
  ],
  favorites: ['organizeFavorites'],
  tools: ['benchmark', 'testVectors', 'traveler', 'keyfileGenerator', 'backupHeader', 'restoreHeader', 'recoverVolume'],
  settings: [
    'language',
    'hotKeys',
    'performance',
    'defaultKeyfiles',
    'defaultParameters',
    'tokens',
    'importSettings',
    'preferences',
  ],
  help: ['about'],
};
const SYSTEM_DIALOGS = [
  ...['decryptSystem', 'createRescueDisk', 'verifyRescueDisk', 'changeSystemPassword', 'changeSystemKdf'],
  ...['reencryptSystem', 'systemProperties', 'systemSettings'],
];

const typingTwice = (wizard, password) => () => wizard.keyboard.type(`${password}\n${password}`);
/** Wizard pages that are passed as they are. */
const withDefaults = (...titles) => Object.fromEntries(titles.map((title) => [title, undefined]));

describe.skipIf(lacks('root')).each(['de', 'ar'])('by keyboard alone, in %s', (language) => {
  async function tourWithFavorite() {
    const box = sandbox();
    await box.shell(PLAIN_FOLDER);
    await box.ok('--create', 'Taxes.hc', '--from=files', ...QUICK);
    return { box, ...(await startTour(language, box, [{ path: box.path('Taxes.hc'), mountpoint: 'B:\\', pim: 1 }])) };
  }

  it('every control of the dialogs can be reached, and Escape closes each', async () => {
    const { t, page, inspect, choose, typeInto, leaveDialog } = await tourWithFavorite();
    for (const [menu, commands] of Object.entries(DIALOGS)) {
      for (const command of commands) {
        await choose(menu, command);
        await leaveDialog(command);
      }
    }
    await choose('volumes', 'securityKeys');
    await typeInto(page.getByRole('button', { name: t('dialogs:securityKeys.add') }), '\n');
    await leaveDialog('addSecurityKey', dialogOf(page, t('dialogs:securityKeys.addTitle')));

    const password = dialogOf(page).locator('[type=password]').first();
    for (const command of ['extractFiles', 'checkVolume', 'createRecoveryKey']) {
      await choose('tools', command);
      await typeInto(password, `${PASSWORD}\n`);
      await see(password).toBeHidden();
      await see(page.getByRole('progressbar')).toBeHidden();
      await leaveDialog(command);
    }
    await choose('volumes', 'mount');
    await typeInto(password, `${PASSWORD}\n`);
    await see(dialogOf(page)).toBeHidden();
    await inspect(page, 'main');
    await choose('volumes', 'properties');
    await leaveDialog('properties');
  });

  it('so it is in the wizards and the manual', async () => {
    const { box, openWindow, walk, leaveWindow } = await tourWithFavorite();
    await leaveWindow(await openWindow('tools', 'resize'), 'resize');
    await leaveWindow(await openWindow('help', 'manual'), 'manual');
    const creation = await openWindow('tools', 'creationWizard');
    await walk(creation, 'wizard', {
      ...withDefaults('start', 'type', 'location', 'encryption.normal'),
      'size.normal': () => creation.keyboard.type('2'),
      'password.normal': typingTwice(creation, PASSWORD),
      ...withDefaults('format.normal'),
    });
    await leaveWindow(creation, 'wizard-created', 'created');

    const folder = await openWindow('volumes', 'encryptFolder');
    await walk(folder, 'folder', {
      folder: () => folder.keyboard.type(box.path('files')),
      ...withDefaults('location', 'encryption.normal'),
      'password.normal': typingTwice(folder, PASSWORD),
    });
    await leaveWindow(folder, 'folder-copy', 'copy');
  });

  it('and at a first start, and in the windows of system encryption', async () => {
    const { t, app, page, inspect, choose, typeInto, leaveDialog, openWindow, walk, leaveWindow } =
      await startTour(language);
    await inspect(page, 'first-start');
    const spare = partition('/dev/sda4', 'ntfs', 250);
    const hiddenPlan = { ...PLAN, before: [...PLAN.before, spare], outer: spare, spareBytes: 10 * GIB };
    await standInForRoot(app, {
      planSystem: { value: PLAN },
      planHiddenSystem: { value: hiddenPlan },
      encryptSystem: { status: statusAt('encrypted', '/dev/mapper/coffer-root') },
      readSystemFavorites: { value: [{ path: '/srv/films.hc', slot: 13 }] },
    });
    const hidden = await openWindow('system', 'createHiddenSystem');
    await walk(hidden, 'hidden', withDefaults('system.hidden', 'system.plan', 'system.decoy', 'encryption.normal'));
    await leaveWindow(hidden, 'hidden-outer-password', 'password.outer');

    const wizard = await openWindow('system', 'encryptSystem');
    const ticking = (label) => () => typeInto(field(wizard, t(label)), ' ');
    await walk(wizard, 'system', {
      ...withDefaults('system.intro', 'system.plan', 'encryption.normal'),
      'system.password': typingTwice(wizard, PASSWORD),
      'system.rescue': ticking('system:rescue.skip'),
      ...withDefaults('wipe'),
      'system.pretest': ticking('system:hasBackup'),
    });
    await leaveWindow(wizard, 'system-standing', 'system.standing');
    for (const command of SYSTEM_DIALOGS) {
      await choose('system', command);
      await leaveDialog(command);
    }
    await choose('favorites', 'organizeSystemFavorites');
    await leaveDialog('systemFavorites', dialogOf(page).getByText('films.hc').first());
  });
});
