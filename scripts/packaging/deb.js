// electron-builder's own deb target downloads its tools. dpkg-deb needs nothing from outside.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { ROOT, run } from '../lib/run.js';
import { bashCompletion, manualPage } from './command-docs.js';

const MAINTAINER = 'Coffer project <coffer@example.invalid>';
const HOME = 'usr/lib/coffer';
const BINARIES = ['coffer-app', 'resources/app/dist/native/coffer.node', 'resources/app/dist/native/coffer-helper'];

/** @param {string} path @returns {Buffer} */
const source = (path) => fs.readFileSync(join(ROOT, path));

/** @param {string} version @returns {Record<string, string | Buffer>} */
function systemFiles(version) {
  const icons = [16, 32, 48, 64, 128, 256, 512].map((size) => [
    `usr/share/icons/hicolor/${size}x${size}/apps/coffer.png`,
    source(`assets/icons/coffer-${size}.png`),
  ]);
  const date = new Date().toUTCString().replace('GMT', '+0000');
  const others = `\nThe licences of bundled software are in /${HOME}/THIRD-PARTY-NOTICES.txt.\n`;
  return {
    ...Object.fromEntries(icons),
    'usr/share/icons/hicolor/scalable/apps/coffer.svg': source('assets/coffer.svg'),
    'usr/share/applications/coffer.desktop': source('assets/linux/coffer.desktop'),
    'usr/share/mime/packages/coffer.xml': source('assets/linux/coffer.xml'),
    'usr/share/polkit-1/actions/coffer.policy': source('assets/linux/coffer.policy'),
    'usr/lib/udev/rules.d/85-coffer.rules': source('assets/linux/85-coffer.rules'),
    'usr/share/lintian/overrides/coffer': source('assets/linux/lintian-overrides'),
    'usr/share/man/man1/coffer.1.gz': gzipSync(manualPage(version), { level: 9 }),
    'usr/share/bash-completion/completions/coffer': bashCompletion(),
    'usr/share/doc/coffer/copyright': source('LICENSE') + others,
    'usr/share/doc/coffer/changelog.gz': gzipSync(
      `coffer (${version}) unstable; urgency=medium\n\n  * Coffer ${version}.\n\n -- ${MAINTAINER}  ${date}\n`,
      { level: 9 },
    ),
  };
}

/** @param {string} work @param {string} root @returns {string} */
function libraryDependencies(work, root) {
  fs.mkdirSync(join(work, 'debian'), { recursive: true });
  fs.mkdirSync(join(root, 'DEBIAN'));
  fs.writeFileSync(join(work, 'debian/control'), 'Source: coffer\n');
  const args = [
    '-O',
    '--ignore-missing-info',
    '--warnings=0',
    '-xcoffer',
    ...BINARIES.map((file) => join(root, HOME, file)),
  ];
  return execFileSync('dpkg-shlibdeps', args, { cwd: work, encoding: 'utf8' }).trim().replace('shlibs:Depends=', '');
}

/** @param {{ program: string, work: string, version: string, release: string }} build @returns {string} */
export function makeDeb({ program, work, version, release }) {
  const root = join(work, 'deb');
  /** @param {string} path @param {string | Buffer} contents @returns {void} */
  const put = (path, contents) => {
    fs.mkdirSync(dirname(join(root, path)), { recursive: true });
    fs.writeFileSync(join(root, path), contents);
  };
  fs.cpSync(program, join(root, HOME), { recursive: true });
  for (const [path, contents] of Object.entries(systemFiles(version))) put(path, contents);
  fs.mkdirSync(join(root, 'usr/bin'));
  fs.symlinkSync('../lib/coffer/coffer', join(root, 'usr/bin/coffer'));

  const architecture = execFileSync('dpkg', ['--print-architecture'], { encoding: 'utf8' }).trim();
  const control = {
    Package: 'coffer',
    Version: version,
    Architecture: architecture,
    Maintainer: MAINTAINER,
    'Installed-Size': parseInt(execFileSync('du', ['-sk', root], { encoding: 'utf8' })),
    // Electron loads the first two by name, so dpkg-shlibdeps does not see them.
    Depends: `${libraryDependencies(work, root)}, libx11-xcb1, libgl1, fuse3, e2fsprogs`,
    Recommends: 'pkexec | sudo, fuse2fs, ntfs-3g, dosfstools, exfatprogs, xdg-utils, fonts-noto-core',
    Suggests: 'btrfs-progs, opensc',
    Section: 'utils',
    Priority: 'optional',
    Description:
      'disk encryption that opens and makes VeraCrypt volumes\n Coffer creates encrypted containers and partitions and mounts them on drive\n letters, from a window or the command line. It has had no independent\n security audit and is not affiliated with VeraCrypt.',
  };
  put(
    'DEBIAN/control',
    Object.entries(control)
      .map(([name, value]) => `${name}: ${value}\n`)
      .join(''),
  );
  run('chmod', ['-R', 'u+w,go-w,a+rX', root]);
  run('find', [root, ...'-type f ( -name *.so* -o -name *.node -o -name *.cjs ) -exec chmod 644 {} +'.split(' ')]);
  fs.chmodSync(join(root, HOME, 'chrome-sandbox'), 0o4755);
  const file = join(release, `coffer_${version}_${architecture}.deb`);
  run('dpkg-deb', ['--root-owner-group', '-Zxz', '-z3', '--build', root, file]);
  return file;
}
