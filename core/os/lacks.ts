// What this machine lacks of the things that Coffer uses.
import { constants, existsSync } from 'node:fs';
import { kernelHasLoop, kernelHasNbd } from './kernel';
import { canAccess, findProgram, packageOf, tryProgram, type ProgramName } from './programs';

/** Each is something that cannot be done, or that does not show. */
export type Ability =
  | 'fuse'
  | 'fuse-access'
  | 'devices'
  | 'rights'
  | 'polkit'
  | 'user-mounts'
  | 'ext'
  | 'user-ext'
  | 'ntfs'
  | 'btrfs'
  | 'fat-repair'
  | 'exfat-repair'
  | 'window'
  | 'file-manager'
  | 'tray';

export interface Lack {
  ability: Ability;
  /** The programs, libraries or devices that are missing. */
  missing: string[];
  /** Debian's names for the packages that provide them. */
  packages: string[];
  /** A command that root runs, where no package helps. */
  remedy?: string;
}

const TRAY = 'org.kde.StatusNotifierWatcher';

const PROGRAMS: [Ability, ProgramName[]][] = [
  ['user-mounts', ['fusermount3']],
  ['ext', ['mke2fs', 'e2fsck', 'resize2fs']],
  ['user-ext', ['fuse2fs']],
  ['ntfs', ['ntfs-3g', 'mkntfs', 'ntfsfix', 'ntfsresize']],
  ['btrfs', ['mkfs.btrfs', 'btrfs']],
  ['fat-repair', ['fsck.fat']],
  ['exfat-repair', ['fsck.exfat']],
];

/** The libraries of the window that GTK does not bring along. */
const LIBRARY_PACKAGES: [RegExp, string][] = [
  [/^lib(nss|nspr|smime)/, 'libnss3'],
  [/^libasound/, 'libasound2'],
  [/^lib(gbm|drm)/, 'libgbm1'],
];

function lackOfPrograms(ability: Ability, programs: ProgramName[]): Lack[] {
  const missing = programs.filter((name) => !findProgram(name));
  return missing.length > 0 ? [{ ability, missing, packages: missing.map(packageOf) }] : [];
}

function lacksOfKernel(): Lack[] {
  const lacks: Lack[] = [];
  if (!existsSync('/dev/fuse')) {
    lacks.push({ ability: 'fuse', missing: ['/dev/fuse'], packages: [], remedy: 'modprobe fuse' });
  } else if (!canAccess('/dev/fuse', constants.R_OK | constants.W_OK)) {
    lacks.push({ ability: 'fuse-access', missing: ['/dev/fuse'], packages: [], remedy: 'chmod 666 /dev/fuse' });
  }
  if (!kernelHasLoop() && !kernelHasNbd()) {
    lacks.push({ ability: 'devices', missing: ['/dev/loop-control'], packages: [], remedy: 'modprobe loop' });
  }
  return lacks;
}

function lacksOfRights(hasWindow: boolean): Lack[] {
  if (process.getuid?.() === 0 || findProgram('pkexec')) return [];
  if (!findProgram('sudo')) return [{ ability: 'rights', missing: ['pkexec', 'sudo'], packages: ['pkexec'] }];
  return hasWindow ? lackOfPrograms('polkit', ['pkexec']) : [];
}

async function lacksOfWindow(executable: string): Promise<Lack[]> {
  const { stdout } = await tryProgram('ldd', [executable]);
  const missing = [...new Set(stdout.match(/\S+(?= => not found)/g))];
  const packages = missing.map((name) => LIBRARY_PACKAGES.find(([form]) => form.test(name))?.[1] ?? 'libgtk-3-0');
  const libraries: Lack[] = missing.length > 0 ? [{ ability: 'window', missing, packages }] : [];
  return [...libraries, ...lackOfPrograms('file-manager', ['xdg-open']), ...(await lackOfTray())];
}

/** Without busctl or a session bus nothing can be said, and the tray does not count as missing. */
async function lackOfTray(): Promise<Lack[]> {
  if (!findProgram('busctl')) return [];
  const { DBUS_SESSION_BUS_ADDRESS, XDG_RUNTIME_DIR, XDG_CURRENT_DESKTOP = '' } = process.env;
  const address = DBUS_SESSION_BUS_ADDRESS ?? `unix:path=${XDG_RUNTIME_DIR}/bus`;
  // Any other kind of address could lead over the network.
  if (!/^unix:[^;]*$/.test(address)) return [];
  const bus = ['org.freedesktop.DBus', '/org/freedesktop/DBus', 'org.freedesktop.DBus'];
  const question = ['call', ...bus, 'NameHasOwner', 's', TRAY];
  const { stdout } = await tryProgram('busctl', ['--user', '--timeout=3', ...question], {
    env: { DBUS_SESSION_BUS_ADDRESS: address },
  });
  if (stdout !== 'b false') return [];
  const packages = XDG_CURRENT_DESKTOP.includes('GNOME') ? ['gnome-shell-extension-appindicator'] : [];
  return [{ ability: 'tray', missing: [TRAY], packages }];
}

/**
 * Looks for what Coffer needs, and changes nothing. `window` is the window's executable, if that is to be looked at
 * too. Throws 'program-missing' without ldd.
 */
export async function findLacks(window?: string): Promise<Lack[]> {
  return [
    ...lacksOfKernel(),
    ...lacksOfRights(window !== undefined),
    ...PROGRAMS.flatMap(([ability, programs]) => lackOfPrograms(ability, programs)),
    ...(window ? await lacksOfWindow(window) : []),
  ];
}
