// The installed window on a real desktop, with no mocks. The tests go on from one another, since a start is slow.
import { describe, expect, it } from 'vitest';
import { lacks } from '../support/requirements';
import { COFFER, DESKTOP, IN_WINDOW, packagesOf, SERVER, sharedMachine, type Shell } from './rig';
import { create, mountedContainers, volumeNamed, Writer } from './volumes';

/** Key repeat and screen blanking are off, since a slow machine would trigger both. */
const AUTOLOGIN = `[Seat:*]
autologin-user=tester
autologin-session=openbox
xserver-command=X -ardelay 60000 -s 0 -dpms
`;
const AUTOSTART = `lxpolkit &
udiskie --no-notify --no-tray &
xfce4-screensaver &
test-agent </dev/ttyS2 >/dev/ttyS2 &
`;
const CAUSES = ['DismountOnLogOff', 'DismountOnSessionLocked', 'DismountOnScreenSaver', 'DismountOnPowerSaving'];
/** How long to wait before concluding that no dismount is coming. */
const GRACE_PERIOD = 'sleep 20';

const volume = { ...volumeNamed('a', 'ext4'), directory: '/media/tester/A' };
const IS_MOUNTED = `grep -q ' ${volume.directory} ' /proc/mounts`;
const IS_LOCKED = '! test -e /tmp/coffer-1000/A';

describe.skipIf(lacks('root'))('on a desktop', () => {
  const machine = sharedMachine(async () => ({
    layers: [SERVER, DESKTOP],
    packages: await packagesOf('coffer-cli', 'coffer'),
    async prepare(tree) {
      tree.put('etc/lightdm/lightdm.conf.d/autologin.conf', AUTOLOGIN);
      tree.put('etc/gtk-3.0/settings.ini', '[Settings]\ngtk-enable-animations=false\ngtk-cursor-blink=false\n');
      tree.put('etc/xdg/openbox/autostart', AUTOSTART);
      await tree.run(`usermod --append --groups dialout tester
        mv /etc/sudoers.d/tester /root/sudo-rule; rm /etc/systemd/system/display-manager.service`);
    },
  }));
  let user: Shell;

  const logIn = async () => {
    user = await machine().userShell('systemctl restart lightdm');
  };
  async function logOut() {
    await user.run('setsid --fork sh -c "sleep 3; openbox --exit"');
    user.exit();
    await machine().root.until('! pgrep -x coffer-app');
  }
  const allowSudo = () => machine().root.run('cp /root/sudo-rule /etc/sudoers.d/tester');
  const mountByCommand = () => user.run(`${COFFER} --slot=1 ${volume.container}`);

  /** Turns on at most one automatic dismount, and has the background task read the settings again. */
  async function dismountOnlyOn(cause?: string) {
    const entries = CAUSES.map((key) => `<config key="${key}">${Number(key === cause)}</config>`).join('');
    await user.run(`mkdir -p .config/coffer
      echo '<VeraCrypt><configuration>${entries}</configuration></VeraCrypt>' >.config/coffer/Configuration.xml
      coffer --background-task`);
  }
  const windowKnowsOfVolume = () => user.until('systemd-inhibit --list | grep Coffer');

  it('the window mounts through a polkit prompt', async () => {
    await logIn();
    await create(user, volume);
    await user.run(`setsid --fork ${IN_WINDOW} --slot=1 ${volume.container}`);
    await user.until('sleep 2; [ "$(xdotool getactivewindow getwindowname)" = Authentication ]');
    expect(await user.run('ps -o comm= -p $(ps -o ppid= -C pkexec)')).toBe('coffer-app');
    await user.run('xdotool type login-password; xdotool key Return');
    await user.until(IS_MOUNTED);
    await allowSudo();
  });

  it('udisks leaves the device alone', async () => {
    const hints = (device: string) => user.run(`udisksctl info -b ${device} | grep -E 'Hint(Auto|Ignore)' | xargs`);
    const device = await user.run(`findmnt -no SOURCE ${volume.directory}`);
    expect(await hints(device)).toBe('HintAuto: false HintIgnore: true');
    expect(await user.run(`findmnt -no TARGET --source ${device}`)).toBe(volume.directory);
    const other = await machine().root.run('truncate -s 1M /other; losetup --find --show /other; udevadm settle');
    expect(await hints(other)).toContain('HintIgnore: false');
  });

  const lock = async () => {
    await user.run('loginctl lock-session');
    await user.until('xfce4-screensaver-command --query | grep "is active"');
  };
  const unlock = async () => {
    await user.run('loginctl unlock-session');
    await user.until('xfce4-screensaver-command --query | grep "is inactive"');
  };

  it('locking and sleeping keep the volume while they are not set to dismount it', async () => {
    await dismountOnlyOn();
    await windowKnowsOfVolume();
    await lock();
    await user.run(GRACE_PERIOD);
    const writer = new Writer(user, '/home/tester/drive');
    await user.run(`ln -s ${volume.directory} drive`);
    await writer.start();
    await machine().sleep();
    await writer.waitForProgress();
    await writer.stop();
    await unlock();
    await writer.expectNothingLost();
  });

  it.each([
    ['DismountOnSessionLocked', lock],
    ['DismountOnScreenSaver', () => user.run('xfce4-screensaver-command --activate')],
    ['DismountOnPowerSaving', () => machine().sleep()],
  ])('%s dismounts', async (cause, trigger) => {
    await dismountOnlyOn(cause);
    await windowKnowsOfVolume();
    await trigger();
    await user.until(IS_LOCKED);
    await dismountOnlyOn();
    await unlock();
    await mountByCommand();
  });

  it('a logout dismounts only if it is set to', async () => {
    await windowKnowsOfVolume();
    await logOut();
    await machine().root.run(`${GRACE_PERIOD}; ${IS_MOUNTED}`);

    await logIn();
    await dismountOnlyOn('DismountOnLogOff');
    await user.until('pgrep -f "login1/[s]ession"');
    await user.run(`echo kept >${volume.directory}/unsaved`);
    await logOut();
    await machine().root.until(`! ${IS_MOUNTED} && ${IS_LOCKED}`);
  });

  async function mountsUnderWayland(command: string) {
    await user.run(`WAYLAND_DISPLAY=headless setsid --fork ${IN_WINDOW.replace('coffer', command)} --slot=1 a.hc`);
    await user.until(IS_MOUNTED);
    expect(await user.run(`cat ${volume.directory}/unsaved`)).toBe('kept');
    expect(await user.run('WAYLAND_DISPLAY=headless weston-debug scene-graph')).toMatch(/top-level window 'Coffer'/);
    await user.run(`${command} --action=force-dismount-all-wipe-exit`);
    await user.until('! pgrep -x coffer-app');
    expect(await mountedContainers(user)).toEqual([]);
  }

  it('the window starts and mounts under Wayland, with no X server', async () => {
    await machine().root.run('systemctl stop lightdm');
    user = await machine().login();
    await user.run('setsid --fork weston --backend=headless --renderer=pixman --socket=headless --debug --idle-time=0');
    await user.until('test -S $XDG_RUNTIME_DIR/headless');
    await mountsUnderWayland('coffer');
  });

  it('a portable copy sets up its sandbox where user namespaces are restricted, or says how to', async () => {
    await machine().root.run('sysctl kernel.unprivileged_userns_clone=0; rm /etc/sudoers.d/tester');
    await user.run('mkdir stick; coffer --text --traveler-disk stick');
    const refused = await user.attempt('WAYLAND_DISPLAY=headless stick/Coffer/coffer');
    expect(refused.status).toBe(1);
    expect(refused.output).toContain("sudo chmod 4755 '/home/tester/stick/Coffer/chrome-sandbox'");
    await allowSudo();
    await mountsUnderWayland('stick/Coffer/coffer');
    await user.run('test -u stick/Coffer/chrome-sandbox');
  });
});
