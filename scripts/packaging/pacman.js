// The packages for Arch and its family, made by makepkg.
import fs from 'node:fs';
import { machine } from 'node:os';
import { join } from 'node:path';
import { packagesIn } from '../../core/os/package-names.js';
import { MAINTAINER, PACKAGES } from './contents.js';
import { PLACE, runInFixedPlace } from './fixed-place.js';
import { copyrightText, layOut } from './tree.js';

/** @typedef {import('./contents.js').Build} Build */

const EXTENSION = '.pkg.tar.zst';

/** @param {string} text @returns {string} */
const quote = (text) => `'${text.replaceAll("'", `'\\''`)}'`;

/** @param {import('./contents.js').Package} contents @param {Build} build @returns {string} */
function recipe({ name, summary, dependencies, needs }, build) {
  // pacman takes letters right after a version for a step before it, as the others take a tilde.
  const version = build.version.replace('~', '');
  const required = dependencies.filter(({ level }) => level === 'required').flatMap(({ anyOf }) => anyOf);
  const own = needs ? [`${needs}=${version}`] : [];
  const optional = dependencies
    .filter(({ level }) => level !== 'required')
    .flatMap(({ anyOf, purpose }) => packagesIn('arch', anyOf).map((each) => `${each}: ${purpose}`));
  return `pkgname=${name}
pkgver=${version}
pkgrel=1
pkgdesc=${quote(summary)}
arch=(${machine()})
license=(MIT)
depends=(${[...own, `glibc>=${build.glibc}`, ...packagesIn('arch', required)].map(quote).join(' ')})
optdepends=(${optional.map(quote).join(' ')})

package() {
  mv ${PLACE}/root/usr "$pkgdir"
}
`;
}

/** Settings of its own keep this system's makepkg.conf out of the package. @param {Build} build @returns {string} */
const settings = ({ quick }) => `CARCH=${machine()}
PACKAGER=${quote(MAINTAINER)}
BUILDENV=(!color)
OPTIONS=(docs emptydirs libtool staticlibs !strip !zipman !purge !debug)
COMPRESSZST=(zstd -c -q -T1 ${quick ? '-1' : '-12'} -)
PKGEXT=${EXTENSION}
SRCEXT=.src.tar.gz
`;

/** Makes pacman's packages. Ends this script if makepkg fails. @param {Build} build @returns {void} */
export function makePacmanPackages(build) {
  for (const contents of PACKAGES) {
    const folder = join(build.work, 'pacman', contents.name);
    const licence = { path: `usr/share/licenses/${contents.name}/LICENSE`, make: copyrightText };
    layOut(join(folder, 'root'), contents, 'pacman', [licence], build);
    fs.writeFileSync(join(folder, 'PKGBUILD'), recipe(contents, build));
    fs.writeFileSync(join(folder, 'makepkg.conf'), settings(build));
    runInFixedPlace(folder, ['makepkg', '--nodeps', '--config', `${PLACE}/makepkg.conf`], build.time);
    for (const file of fs.readdirSync(folder).filter((each) => each.endsWith(EXTENSION))) {
      fs.renameSync(join(folder, file), join(build.release, file));
    }
  }
}
