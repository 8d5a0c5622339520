// The program folder as two packages: coffer-cli, which needs no display, and coffer, which adds the window.
import fs from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { bashCompletion, manualPage } from './command-docs.js';
import { DebianPackage, HOME, source } from './debian-package.js';

/** @typedef {import('./debian-package.js').Build} Build */

const WINDOW_CODE = /^resources\/app\/dist\/(renderer\/|(parts\/)?(main|preload)\b)/;
const CAUTION = 'It has had no independent security audit and is not affiliated with VeraCrypt.';

/** @param {string} file @returns {boolean} */
const belongsToCommand = (file) =>
  /^(coffer$|THIRD-PARTY-NOTICES|resources\/app\/)/.test(file) && !WINDOW_CODE.test(file);

/** @param {string} name @param {Build} build @param {(file: string) => boolean} wanted @returns {DebianPackage} */
function packageOf(name, build, wanted) {
  const deb = new DebianPackage(name, build);
  for (const file of fs.readdirSync(build.program, { recursive: true, encoding: 'utf8' })) {
    const from = join(build.program, file);
    if (fs.statSync(from).isFile() && wanted(file)) fs.copyFileSync(from, deb.place(join(HOME, file)));
  }
  return deb;
}

/** All of it lies idle until a system is encrypted, or has a favorite. @param {DebianPackage} deb */
function addSystemEncryption(deb) {
  const files = {
    'coffer-system': `${HOME}/coffer-system`,
    'boot-stage-needs': `${HOME}/boot-stage-needs`,
    'initramfs-hook': 'usr/share/initramfs-tools/hooks/coffer',
    'initramfs-settings': 'usr/share/initramfs-tools/conf-hooks.d/coffer',
    'boot-stage': 'usr/share/initramfs-tools/scripts/local-top/coffer',
    'dracut-module': 'usr/lib/dracut/modules.d/90coffer/module-setup.sh',
    'coffer-unlock.service': 'usr/lib/dracut/modules.d/90coffer/coffer-unlock.service',
    'coffer-system.service': 'usr/lib/systemd/system/coffer-system.service',
    'coffer-favorites.service': 'usr/lib/systemd/system/coffer-favorites.service',
    'keep-unlocker': 'DEBIAN/prerm',
  };
  for (const [name, path] of Object.entries(files)) {
    const contents = source(`assets/linux/${name}`);
    deb.put(path, contents, String(contents).startsWith('#!') ? 0o755 : 0o644);
  }
  deb.link(`${HOME}/boot-stage`, '../../share/initramfs-tools/scripts/local-top/coffer');
  deb.link('usr/lib/systemd/system/multi-user.target.wants/coffer-system.service', '../coffer-system.service');
  deb.link('usr/lib/systemd/system/sysinit.target.wants/coffer-favorites.service', '../coffer-favorites.service');
}

/** @param {Build} build @returns {string} */
function commandPackage(build) {
  const deb = packageOf('coffer-cli', build, belongsToCommand);
  deb.link('usr/bin/coffer', '../lib/coffer/coffer');
  deb.link('usr/sbin/mount.coffer', '../lib/coffer/coffer');
  deb.put(`${HOME}/around-sleep`, source('assets/linux/around-sleep'), 0o755);
  deb.put('usr/lib/systemd/system/coffer-sleep.service', source('assets/linux/coffer-sleep.service'));
  deb.link('usr/lib/systemd/system/sleep.target.wants/coffer-sleep.service', '../coffer-sleep.service');
  addSystemEncryption(deb);
  for (const script of ['postinst', 'postrm']) deb.put(`DEBIAN/${script}`, source('assets/linux/reload-units'), 0o755);
  deb.put('usr/share/polkit-1/actions/coffer.policy', source('assets/linux/coffer.policy'));
  deb.put('usr/lib/udev/rules.d/85-coffer.rules', source('assets/linux/85-coffer.rules'));
  deb.put('usr/share/man/man1/coffer.1.gz', gzipSync(manualPage(build.version), { level: 9 }));
  deb.put('usr/share/bash-completion/completions/coffer', bashCompletion());
  const binaries = ['node', 'dist/native/coffer.node', 'dist/native/coffer-helper'];
  return deb.seal({
    Depends: `${deb.librariesOf(binaries.map((file) => `resources/app/${file}`))}, fuse3, e2fsprogs, dmsetup`,
    Recommends: 'sudo | pkexec, fuse2fs, ntfs-3g, dosfstools, exfatprogs',
    Suggests: 'btrfs-progs, opensc, xorriso, mtools',
    Breaks: 'coffer (<< 0.2~)',
    Replaces: 'coffer (<< 0.2~)',
    Description: `disk encryption that opens and makes VeraCrypt volumes (command line)
 Coffer creates encrypted containers and partitions and mounts them. This
 package has the command, and needs no display.\n .\n ${CAUTION}`,
  });
}

/** @param {Build} build @returns {string} */
function windowPackage(build) {
  const deb = packageOf('coffer', build, (file) => !belongsToCommand(file));
  for (const size of [16, 32, 48, 64, 128, 256, 512]) {
    deb.put(`usr/share/icons/hicolor/${size}x${size}/apps/coffer.png`, source(`assets/icons/coffer-${size}.png`));
  }
  deb.put('usr/share/icons/hicolor/scalable/apps/coffer.svg', source('assets/coffer.svg'));
  deb.put('usr/share/applications/org.coffer.Coffer.desktop', source('assets/linux/org.coffer.Coffer.desktop'));
  deb.put('usr/share/mime/packages/coffer.xml', source('assets/linux/coffer.xml'));
  fs.chmodSync(deb.place(`${HOME}/chrome-sandbox`), 0o4755);
  return deb.seal({
    // Electron loads the last two by name, so dpkg-shlibdeps does not see them.
    Depends: `coffer-cli (= ${build.version}), ${deb.librariesOf(['coffer-app'])}, libx11-xcb1, libgl1`,
    Recommends: 'pkexec, xdg-utils, fonts-noto-core',
    Description: `disk encryption that opens and makes VeraCrypt volumes
 Coffer creates encrypted containers and partitions and mounts them on drive
 letters. This package has the window.\n .\n ${CAUTION}`,
  });
}

/**
 * Builds the packages coffer-cli and coffer, and returns the paths of their .deb files.
 * @param {Build} build @returns {string[]}
 */
export const makeDebs = (build) => [commandPackage(build), windowPackage(build)];
