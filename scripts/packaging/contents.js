// What the packages hold and what they depend on. The .deb, .rpm and pacman packages are all made from these tables.
// Besides what is listed here, they share out the program folder: dist/, Node and Electron.
import { READER_FILE } from '../lib/reader.js';
import { commandMetainfo, windowMetainfo } from './appstream.js';
import { bashCompletion, fishCompletion, zshCompletion } from './completions.js';
import { FILE_MANAGER_FILES } from './file-managers.js';
import { manualPage } from './manual-page.js';

/** @typedef {'deb' | 'rpm' | 'pacman'} Format */
/** @typedef {'coffer-cli' | 'coffer'} PackageName */

/**
 * What is known of the build that is being packed.
 * @typedef {object} Build
 * @property {string} program The program folder.
 * @property {string} work A folder for what is made on the way.
 * @property {string} release The folder for the results.
 * @property {string} version
 * @property {Date} time The time of the commit, which every file gets.
 * @property {string} glibc The oldest version that the programs run on.
 * @property {boolean} quick Whether to save time at the cost of larger files.
 * @property {import('./command-line.js').CommandLine} commandLine
 */

/**
 * One file, which has one of `from`, `make` and `link`. A file that begins with #! can be run.
 * @typedef {object} PackagedFile
 * @property {string | Partial<Record<Format, string>>} path Where it is installed. A format that is left out lacks it.
 * @property {string} [from] A file of the project.
 * @property {(build: Build) => string | Buffer} [make]
 * @property {string} [link] The path that a symbolic link leads to.
 * @property {string} [portable] Its path in the portable copy, if that has it too.
 * @property {string} [release] Its name in release/, if it is also offered by itself.
 */

/**
 * @typedef {object} Dependency
 * @property {string[]} anyOf Debian's names. core/os/package-names.js has those of the other families.
 * @property {'required' | 'recommended' | 'suggested'} level
 * @property {string} [purpose] pacman shows this beside what is not required.
 * @property {boolean} [isLinked] A library that a program links. rpm finds those itself, by names that fit any system.
 */

export const MAINTAINER = 'Coffer project <coffer@example.invalid>';
export const HOME = 'usr/lib/coffer';

const UNITS = 'usr/lib/systemd/system';
const ICONS = 'usr/share/icons/hicolor';
const BOOT_STAGE = 'usr/share/initramfs-tools/scripts/local-top/coffer';
const BOOT_FILES_UNIT = 'coffer-boot-files.service';
const CAUTION = 'It has had no independent security audit and is not affiliated with VeraCrypt.';

/** @param {string} name @returns {string} */
const asset = (name) => `assets/linux/${name}`;

/** @param {string} name @param {string} target @returns {PackagedFile[]} */
const enabledUnit = (name, target) => [
  { path: `${UNITS}/${name}`, from: asset(name) },
  { path: `${UNITS}/${target}.wants/${name}`, link: `${UNITS}/${name}` },
];

/** What checks an encrypted system's boot files after a change. The programs that run these look only in /etc. */
const BOOT_FILE_HOOKS = Object.entries({
  'etc/apt/apt.conf.d/80coffer': 'apt-hook',
  'etc/initramfs/post-update.d/coffer': 'check-image',
  'etc/kernel/postinst.d/zz-coffer': 'check-image',
  'etc/timeshift/restore-hooks.d/coffer': 'mend-boot-files',
});

/** @type {PackagedFile[]} */
const COMMAND_FILES = [
  { path: 'usr/bin/coffer', link: `${HOME}/coffer` },
  {
    path: { deb: 'usr/sbin/mount.coffer', rpm: 'usr/sbin/mount.coffer', pacman: 'usr/bin/mount.coffer' },
    link: `${HOME}/coffer`,
  },
  { path: 'usr/share/polkit-1/actions/coffer.policy', from: asset('coffer.policy') },
  { path: 'usr/lib/udev/rules.d/85-coffer.rules', from: asset('85-coffer.rules') },
  { path: `${HOME}/around-sleep`, from: asset('around-sleep') },
  ...enabledUnit('coffer-sleep.service', 'sleep.target'),

  {
    path: 'usr/share/coffer/coffer-reader.html',
    link: `${HOME}/resources/app/${READER_FILE}`,
  },
  { path: {}, from: READER_FILE, portable: 'coffer-reader.html', release: 'coffer-reader.html' },

  { path: 'usr/share/man/man1/coffer.1.gz', make: manualPage },
  { path: 'usr/share/bash-completion/completions/coffer', make: bashCompletion },
  {
    path: {
      deb: 'usr/share/zsh/vendor-completions/_coffer',
      rpm: 'usr/share/zsh/site-functions/_coffer',
      pacman: 'usr/share/zsh/site-functions/_coffer',
    },
    make: zshCompletion,
  },
  { path: 'usr/share/fish/vendor_completions.d/coffer.fish', make: fishCompletion },
  { path: 'usr/share/metainfo/org.coffer.cli.metainfo.xml', make: commandMetainfo },

  // All of this lies idle until a system is encrypted, or has a favorite. Only Debian's family can be encrypted.
  { path: `${HOME}/coffer-system`, from: asset('coffer-system') },
  ...enabledUnit('coffer-favorites.service', 'sysinit.target'),
  ...enabledUnit('coffer-system.service', 'multi-user.target'),
  { path: { deb: `${HOME}/boot-stage-needs` }, from: asset('boot-stage-needs') },
  { path: { deb: BOOT_STAGE }, from: asset('boot-stage') },
  { path: { deb: `${HOME}/boot-stage` }, link: BOOT_STAGE },
  { path: { deb: 'usr/share/initramfs-tools/hooks/coffer' }, from: asset('initramfs-hook') },
  { path: { deb: 'usr/share/initramfs-tools/conf-hooks.d/coffer' }, from: asset('initramfs-settings') },
  { path: { deb: 'usr/lib/dracut/modules.d/90coffer/module-setup.sh' }, from: asset('dracut-module') },
  { path: { deb: 'usr/lib/dracut/modules.d/90coffer/coffer-unlock.service' }, from: asset('coffer-unlock.service') },
  { path: { deb: `${HOME}/mend-boot-files` }, from: asset('mend-boot-files') },
  { path: { deb: `${UNITS}/${BOOT_FILES_UNIT}` }, from: asset(BOOT_FILES_UNIT) },
  { path: { deb: `${UNITS}/multi-user.target.wants/${BOOT_FILES_UNIT}` }, link: `${UNITS}/${BOOT_FILES_UNIT}` },
  ...BOOT_FILE_HOOKS.map(([path, name]) => ({ path: { deb: path }, from: asset(name) })),
  { path: { deb: 'DEBIAN/conffiles' }, make: () => BOOT_FILE_HOOKS.map(([path]) => `/${path}\n`).join('') },
  { path: { deb: 'DEBIAN/prerm' }, from: asset('keep-unlocker') },
  { path: { deb: 'DEBIAN/postinst' }, from: asset('reload-units') },
  { path: { deb: 'DEBIAN/postrm' }, from: asset('reload-units') },
];

/** @type {Dependency[]} */
const COMMAND_DEPENDENCIES = [
  { anyOf: ['libgcrypt20'], level: 'required', isLinked: true },
  { anyOf: ['libstdc++6'], level: 'required', isLinked: true },
  { anyOf: ['fuse3'], level: 'required' },
  { anyOf: ['e2fsprogs'], level: 'required' },
  { anyOf: ['dmsetup'], level: 'required' },
  { anyOf: ['sudo', 'pkexec'], level: 'recommended', purpose: 'mounting with administrator rights' },
  { anyOf: ['fuse2fs'], level: 'recommended', purpose: 'ext without administrator rights' },
  { anyOf: ['ntfs-3g'], level: 'recommended', purpose: 'NTFS' },
  { anyOf: ['dosfstools'], level: 'recommended', purpose: 'checking and repairing FAT' },
  { anyOf: ['exfatprogs'], level: 'recommended', purpose: 'checking and repairing exFAT' },
  { anyOf: ['btrfs-progs'], level: 'suggested', purpose: 'Btrfs' },
  { anyOf: ['opensc'], level: 'suggested', purpose: 'keyfiles on smart cards' },
  { anyOf: ['fido2-tools'], level: 'suggested', purpose: 'security keys' },
  { anyOf: ['libsecret-tools'], level: 'suggested', purpose: 'passwords in the keyring' },
  { anyOf: ['xorriso'], level: 'suggested', purpose: 'making a Rescue Disk' },
  { anyOf: ['mtools'], level: 'suggested', purpose: 'making a Rescue Disk' },
];

/** @type {PackagedFile[]} */
const WINDOW_FILES = [
  ...[16, 32, 48, 64, 128, 256, 512].map((size) => ({
    path: `${ICONS}/${size}x${size}/apps/coffer.png`,
    from: `assets/icons/coffer-${size}.png`,
  })),
  { path: `${ICONS}/scalable/apps/coffer.svg`, from: 'assets/coffer.svg' },
  { path: 'usr/share/applications/org.coffer.Coffer.desktop', from: asset('org.coffer.Coffer.desktop') },
  { path: 'usr/share/mime/packages/coffer.xml', from: asset('coffer.xml') },
  { path: 'usr/share/metainfo/org.coffer.Coffer.metainfo.xml', make: windowMetainfo },
  { path: 'usr/share/polkit-1/rules.d/50-coffer-eject.rules', from: asset('coffer-eject.rules') },
  ...FILE_MANAGER_FILES,
];

/** @type {Dependency[]} */
const WINDOW_DEPENDENCIES = [
  { anyOf: ['libgtk-3-0'], level: 'required', isLinked: true },
  { anyOf: ['libnss3'], level: 'required', isLinked: true },
  { anyOf: ['libasound2'], level: 'required', isLinked: true },
  { anyOf: ['libgbm1'], level: 'required', isLinked: true },
  { anyOf: ['libx11-xcb1'], level: 'required' },
  { anyOf: ['libgl1'], level: 'required' },
  { anyOf: ['pkexec'], level: 'recommended', purpose: 'mounting with administrator rights' },
  { anyOf: ['xdg-utils'], level: 'recommended', purpose: 'opening a volume in the file manager' },
  { anyOf: ['fido2-tools'], level: 'recommended', purpose: 'security keys' },
  { anyOf: ['libsecret-tools'], level: 'recommended', purpose: 'passwords in the keyring' },
  { anyOf: ['python3-nautilus'], level: 'suggested', purpose: 'Coffer in the menus of Nautilus' },
  { anyOf: ['fonts-noto-core'], level: 'recommended', purpose: 'text in all languages' },
];

const WINDOW_CODE = /^resources\/app\/dist\/(renderer\/|(parts\/)?(main|preload)\b)/;
/** Every distribution has these under the same names, and keeps them up to date. Only the portable copy brings them. */
const SYSTEM_LIBRARIES = /\/lib(gcrypt|gpg-error)\.so/;

/** @param {string} file @returns {boolean} */
const belongsToCommand = (file) =>
  /^(coffer$|THIRD-PARTY-NOTICES|sbom|resources\/app\/)/.test(file) && !WINDOW_CODE.test(file);

/**
 * @typedef {object} Package
 * @property {PackageName} name
 * @property {string} summary
 * @property {string[]} description Its paragraphs, in lines of under 80 characters.
 * @property {(file: string) => boolean} takes Whether a file of the program folder belongs to it.
 * @property {PackagedFile[]} files
 * @property {Dependency[]} dependencies
 * @property {PackageName} [needs] Another of these packages, in the same version.
 */

/** @type {Package[]} */
export const PACKAGES = [
  {
    name: 'coffer-cli',
    summary: 'Disk encryption that opens and makes VeraCrypt volumes (command line)',
    description: [
      'Coffer creates encrypted containers and partitions and mounts them. This\npackage has the command, and needs no display.',
      CAUTION,
    ],
    takes: (file) => belongsToCommand(file) && !SYSTEM_LIBRARIES.test(file),
    files: COMMAND_FILES,
    dependencies: COMMAND_DEPENDENCIES,
  },
  {
    name: 'coffer',
    summary: 'Disk encryption that opens and makes VeraCrypt volumes',
    description: [
      'Coffer creates encrypted containers and partitions and mounts them on drive\nletters. This package has the window.',
      CAUTION,
    ],
    takes: (file) => !belongsToCommand(file),
    files: WINDOW_FILES,
    dependencies: WINDOW_DEPENDENCIES,
    needs: 'coffer-cli',
  },
];
