// One .deb. electron-builder's own deb target downloads its tools, and dpkg-deb needs nothing from outside.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { ROOT, run } from '../lib/run.js';

const MAINTAINER = 'Coffer project <coffer@example.invalid>';
export const HOME = 'usr/lib/coffer';

/** The contents of a file of the project, by its path from the root. @param {string} path @returns {Buffer} */
export const source = (path) => fs.readFileSync(join(ROOT, path));

/**
 * The folder tree of one package. Add files with `put` and `link`, and then build the .deb with `seal`.
 * @typedef {{ program: string, work: string, version: string, release: string, quick: boolean }} Build
 */
export class DebianPackage {
  /** @param {string} name @param {Build} build */
  constructor(name, build) {
    this.name = name;
    this.build = build;
    this.root = join(build.work, 'debian', name);
    fs.mkdirSync(join(this.root, 'DEBIAN'), { recursive: true });
    fs.writeFileSync(join(build.work, 'debian/control'), 'Source: coffer\n');

    const { version } = build;
    const date = new Date().toUTCString().replace('GMT', '+0000');
    const changes = `coffer (${version}) unstable; urgency=medium\n\n  * Coffer ${version}.\n\n -- ${MAINTAINER}  ${date}\n`;
    const others = `\nThe licences of bundled software are in /${HOME}/THIRD-PARTY-NOTICES.txt.\n`;
    this.put(`usr/share/doc/${name}/copyright`, source('LICENSE') + others);
    this.put(`usr/share/doc/${name}/changelog.gz`, gzipSync(changes, { level: 9 }));
    this.put(`usr/share/lintian/overrides/${name}`, source(`assets/linux/${name}.lintian-overrides`));
  }

  /** Where `path` goes, with its folder made. @param {string} path @returns {string} */
  place(path) {
    fs.mkdirSync(dirname(join(this.root, path)), { recursive: true });
    return join(this.root, path);
  }

  /** @param {string} path @param {string | Buffer} contents @param {number} [mode] @returns {void} */
  put(path, contents, mode = 0o644) {
    fs.writeFileSync(this.place(path), contents, { mode });
  }

  /** @param {string} path @param {string} target @returns {void} */
  link(path, target) {
    fs.symlinkSync(target, this.place(path));
  }

  /** @param {string[]} binaries Under HOME. @returns {string} */
  librariesOf(binaries) {
    const args = ['-O', '--ignore-missing-info', '--warnings=0', `-x${this.name}`];
    const files = binaries.map((file) => join(this.root, HOME, file));
    const found = execFileSync('dpkg-shlibdeps', [...args, ...files], { cwd: this.build.work, encoding: 'utf8' });
    return found.trim().replace('shlibs:Depends=', '');
  }

  /** Returns the file. @param {Record<string, string>} fields @returns {string} */
  seal(fields) {
    const { version, release, quick } = this.build;
    const architecture = execFileSync('dpkg', ['--print-architecture'], { encoding: 'utf8' }).trim();
    const control = {
      Package: this.name,
      Source: 'coffer',
      Version: version,
      Architecture: architecture,
      Maintainer: MAINTAINER,
      'Installed-Size': parseInt(execFileSync('du', ['-sk', this.root], { encoding: 'utf8' })),
      Section: 'utils',
      Priority: 'optional',
      ...fields,
    };
    const lines = Object.entries(control).map(([name, value]) => `${name}: ${value}\n`);
    this.put('DEBIAN/control', lines.join(''));
    run('chmod', ['-R', 'u+w,go-w,a+rX', this.root]);
    const notPrograms = '-type f ( -name *.so* -o -name *.node -o -name *.cjs )';
    run('find', [this.root, ...`${notPrograms} -exec chmod 644 {} +`.split(' ')]);
    const file = join(release, `${this.name}_${version}_${architecture}.deb`);
    run('dpkg-deb', ['--root-owner-group', ...(quick ? ['-Znone'] : ['-Zxz', '-z3']), '--build', this.root, file]);
    return file;
  }
}
