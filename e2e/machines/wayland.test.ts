// The installed window on GNOME and on Plasma, by the mouse and the keyboard. Each test goes on from the one before.
import { describe, expect, it } from 'vitest';
import { lacks } from '../support/requirements';
import { COFFER, PASSWORD, sharedMachine, type Shell } from './rig';
import { DESKTOPS, keepScreen, planFor, Pointer, pressKeys, type DesktopName } from './wayland';

const CONTAINER = '/home/tester/Files/Taxes.hc';
const FAVORITES = `<VeraCrypt><favorites><volume mountpoint="A:\\" pim="1">${CONTAINER}</volume></favorites></VeraCrypt>`;
/** Ctrl+Alt+K dismounts all, and so does a lock. */
const PREFERENCES = Object.entries({ DismountOnSessionLocked: 1, HotkeyModDismountAll: 3, HotkeyCodeDismountAll: 75 })
  .map(([key, value]) => `<config key="${key}">${value}</config>`)
  .join('');
const IS_LOCKED = '! test -e /tmp/coffer-1000/A';
/** Ends once the processor has been idle for most of three seconds. */
const UNTIL_IDLE = `idle() { awk '/^cpu / { print $5 }' /proc/stat; }
  until before=$(idle); sleep 3; [ $(($(idle) - before)) -gt 220 ]; do :; done`;

/** Where each desktop draws what the tests click. */
const PLACES = {
  GNOME: {
    fileManager: 'nautilus',
    file: [475, 262],
    mount: [553, 612],
    allowHotKey: [843, 335],
    close: [1029, 103],
    eject: [342, 617],
    tray: [1208, 16],
    trayDismount: [1110, 306],
  },
  Plasma: {
    fileManager: 'dolphin',
    file: [578, 216],
    mount: [668, 488],
    allowHotKey: undefined,
    close: [1036, 49],
    eject: [503, 370],
    tray: [1116, 772],
    trayDismount: [1060, 626],
  },
};

describe.skipIf(lacks('root')).each(Object.keys(DESKTOPS) as DesktopName[])('on %s', (name) => {
  const pointer = new Pointer();
  const machine = sharedMachine(() => planFor(name, pointer));
  const places = PLACES[name];
  let user: Shell;

  async function click([x, y]: number[], button?: 'right') {
    await user.run(UNTIL_IDLE);
    keepScreen(machine(), `${name}-before-${x}-${y}`);
    await pointer.click(x, y, button);
  }
  async function mountAgain() {
    expect(await user.run(`${COFFER} --slot=1 ${CONTAINER}; cat /media/tester/A/file`)).toBe('kept');
    await user.run(UNTIL_IDLE);
  }

  it("mounts from the file manager's menu", async () => {
    user = await machine().userShell(DESKTOPS[name].logOn);
    await user.run(`mkdir -p Files .config/coffer
      ${COFFER} --create ${CONTAINER} --size=8M --filesystem=ext4 --quick
      echo '${FAVORITES}' >'.config/coffer/Favorite Volumes.xml'
      echo '<VeraCrypt><configuration>${PREFERENCES}</configuration></VeraCrypt>' >.config/coffer/Configuration.xml
      ${UNTIL_IDLE}`);
    // GNOME starts in its overview.
    await pressKeys(machine(), 'esc');
    await user.run(`setsid --fork ${places.fileManager} --select ${CONTAINER}`);
    await click(places.file, 'right');
    await click(places.mount);
    if (places.allowHotKey) await click(places.allowHotKey);
    await user.run(UNTIL_IDLE);
    await pressKeys(machine(), ...[...PASSWORD].map((letter) => (letter === '-' ? 'minus' : letter)), 'ret');
    await user.until('findmnt /media/tester/A');
    await user.run('echo kept >/media/tester/A/file');
    // Nautilus shows the first of these, and Dolphin the second.
    const listed = await user.run('udisksctl info --block-device $(findmnt -no SOURCE /media/tester/A)');
    expect(listed).toMatch(/HintName: +Taxes$/m);
    expect(listed).toMatch(/IdLabel: +Taxes$/m);
  });

  it('ejects in its sidebar', async () => {
    await click(places.close);
    await click(places.eject);
    await user.until(IS_LOCKED);
  });

  it('dismounts by a hot key, also after Coffer has been started again', async () => {
    await user.run('coffer --action=force-dismount-all-wipe-exit');
    await user.until('! pgrep -x coffer-app');
    await user.run('coffer --background-task');
    await mountAgain();
    await pressKeys(machine(), 'ctrl-alt-k');
    await user.until(IS_LOCKED);
  });

  it('dismounts from the tray', async () => {
    await mountAgain();
    await click(places.tray, 'right');
    await click(places.trayDismount);
    await user.until(IS_LOCKED);
  });

  it('dismounts when the screen is locked', async () => {
    await mountAgain();
    await pressKeys(machine(), 'meta_l-l');
    await user.until(IS_LOCKED);
  });
});
