// Debian 13 with GNOME or Plasma on Wayland, in which `tester` logs on to a session that runs scripts.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { packagesOf, SERVER, type Machine, type Plan } from './rig';
import { packWithKernel } from './rig/disk';
import { GNOME, PLASMA, WAYLAND } from './rig/layers';
import { SerialLine } from './rig/serial-line';
import { TIMEOUT_SECONDS } from './rig/shell';

/** Animations, blanking and key repeat are off, since a slow machine would suffer from each. */
const GNOME_SETTINGS = `[org.gnome.desktop.interface]
enable-animations=false
cursor-blink=false
[org.gnome.desktop.session]
idle-delay=0
[org.gnome.desktop.peripherals.keyboard]
repeat=false
[org.gnome.desktop.background]
picture-options='none'
[org.gnome.shell]
welcome-dialog-last-shown-version='999'
enabled-extensions=['ubuntu-appindicators@ubuntu.com']
`;

export const DESKTOPS = {
  GNOME: {
    layer: GNOME,
    files: {
      'etc/gdm3/daemon.conf': '[daemon]\nAutomaticLoginEnable=true\nAutomaticLogin=tester\n',
      'usr/share/glib-2.0/schemas/90_test.gschema.override': GNOME_SETTINGS,
    },
    // Before the screen's driver has loaded, GDM would try X11.
    logOn: 'udevadm settle; systemctl start gdm',
  },
  Plasma: {
    layer: PLASMA,
    files: {
      'etc/xdg/kdeglobals': '[KDE]\nAnimationDurationFactor=0\nCursorBlinkRate=0\n',
      'etc/xdg/kcminputrc': '[Keyboard]\nKeyRepeat=nothing\n',
      'etc/xdg/ksplashrc': '[KSplash]\nEngine=none\nTheme=None\n',
      'etc/xdg/kscreenlockerrc': '[Daemon]\nAutolock=false\n',
      'etc/xdg/baloofilerc': '[Basic Settings]\nIndexing-Enabled=false\n',
    },
    logOn: `busctl call org.freedesktop.login1 /org/freedesktop/login1/seat/seat0 org.freedesktop.login1.Seat SwitchTo u 7
      systemd-run --quiet --uid=tester -p PAMName=login -p TTYPath=/dev/tty7 -p StandardInput=tty \
      -p WorkingDirectory=/home/tester -E XDG_SEAT=seat0 -E XDG_VTNR=7 -E XDG_SESSION_TYPE=wayland -E LANG=C.UTF-8 \
      -E KWIN_COMPOSE=Q -E QT_QUICK_BACKEND=software startplasma-wayland`,
  },
};
export type DesktopName = keyof typeof DESKTOPS;

const SLOW_AND_UNUSED = `/usr/share/gvfs/remote-volume-monitors/{goa,mtp,afc,gphoto2}.monitor \\
  /usr/share/dbus-1/services/{org.gnome.Shell.Screencast,org.gnome.Shell.CalendarServer,*LocalSearch*,*Tracker3*}.service \\
  /usr/lib/systemd/user/wireplumber.service`;

const COMMON_FILES = {
  'etc/xdg/autostart/agent.desktop': `[Desktop Entry]\nType=Application\nName=Agent\nExec=/usr/local/bin/session-agent\n`,
  'etc/systemd/user/service.d/slow.conf': `[Service]\nTimeoutStartSec=${TIMEOUT_SECONDS}\n`,
  'etc/environment': 'GSK_RENDERER=cairo\n',
  // Mounting needs no prompt here. Ejecting has only the package's own rule.
  'etc/polkit-1/rules.d/test.rules': `polkit.addRule(function (action) {
    if (/coffer/i.test(action.id)) return polkit.Result.YES;
  });`,
};

const SCREEN = { x: 1280, y: 800 };
const TABLET_RANGE = 0x7fff;

/** An emulated tablet. QEMU's monitor for people can only move a mouse by a distance, so this uses the one for programs. */
export class Pointer {
  private line!: SerialLine;

  /** Returns QEMU's options. */
  attach(folder: string): string[] {
    this.line = new SerialLine(join(folder, 'pointer'));
    return ['-device', 'virtio-tablet-pci', '-qmp', `unix:${this.line.path}`];
  }

  async click(x: number, y: number, button: 'left' | 'right' = 'left'): Promise<void> {
    this.line.send('{"execute": "qmp_capabilities"}');
    const place = Object.entries({ x, y }).map(([axis, pixels]) => ({
      type: 'abs',
      data: { axis, value: Math.round((pixels / SCREEN[axis]) * TABLET_RANGE) },
    }));
    const press = [true, false].map((down) => [{ type: 'btn', data: { button, down } }]);
    for (const events of [place, ...press]) {
      this.line.send(JSON.stringify({ execute: 'input-send-event', arguments: { events } }));
      await sleep(events === place ? 1000 : 100);
    }
  }
}

/** The plan for a machine with this desktop and Coffer's window. */
export const planFor = async (name: DesktopName, pointer: Pointer): Promise<Plan> => ({
  layers: [SERVER, WAYLAND, DESKTOPS[name].layer],
  packages: await packagesOf('coffer-cli', 'coffer'),
  async prepare(tree) {
    for (const [path, text] of Object.entries({ ...COMMON_FILES, ...DESKTOPS[name].files })) tree.put(path, text);
    tree.put('usr/local/bin/session-agent', '#!/bin/sh\nexec test-agent </dev/ttyS2 >/dev/ttyS2\n', 0o755);
    await tree.run(`usermod --append --groups dialout tester; glib-compile-schemas /usr/share/glib-2.0/schemas
      rm -f ${SLOW_AND_UNUSED}
      rm -f /etc/sudoers.d/tester /etc/systemd/system/display-manager.service`);
  },
  async pack(tree, folder) {
    const hardware = await packWithKernel(tree, folder, `video=${SCREEN.x}x${SCREEN.y}`);
    return [...hardware, '-m', '4096', ...pointer.attach(folder)];
  },
});

/** Presses keys, as QEMU's monitor names them, one after another. */
export async function pressKeys(machine: Machine, ...keys: string[]): Promise<void> {
  for (const key of keys) {
    machine.control(`sendkey ${key}`);
    await sleep(400);
  }
}

/** With COFFER_SCREENSHOTS set to a folder, saves the machine's screen there. */
export function keepScreen(machine: Machine, name: string): void {
  const folder = process.env.COFFER_SCREENSHOTS;
  if (folder) machine.control(`screendump ${join(folder, name)}.png -f png`);
}
