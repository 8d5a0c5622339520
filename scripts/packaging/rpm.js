// The .rpm files, made by rpmbuild. One pair serves both Fedora's family and openSUSE's.
import fs from 'node:fs';
import { basename, join } from 'node:path';
import { packagesIn } from '../../core/os/package-names.js';
import { HOME, MAINTAINER, PACKAGES } from './contents.js';
import { PLACE, runInFixedPlace } from './fixed-place.js';
import { copyrightText, entriesOf, isLibrary, layOut } from './tree.js';

/** @typedef {import('./contents.js').Build} Build */
/** @typedef {import('./contents.js').Package} Package */

const TAGS = { required: 'Requires', recommended: 'Recommends', suggested: 'Suggests' };

/** One line for each package, with the alternative where the two families differ. @param {import('./contents.js').Dependency} dependency */
function dependencyLines({ anyOf, level }) {
  const names = [...new Set([...packagesIn('fedora', anyOf), ...packagesIn('suse', anyOf)])];
  const areAllNeeded = anyOf.length === 1 && names.length === packagesIn('fedora', anyOf).length;
  const terms = areAllNeeded ? names : [`(${names.join(' or ')})`];
  return terms.map((term) => `${TAGS[level]}: ${term}`);
}

/** A package owns its files, and of the folders only those that are Coffer's. @param {string} root @returns {string[]} */
function fileLines(root) {
  return entriesOf(root).flatMap(({ path, status }) => {
    if (status.isDirectory()) return /\/coffer(-cli)?(\/|$)/.test(path) ? [`%dir "/${path}"`] : [];
    return [`${path.startsWith('usr/share/licenses/') ? '%license ' : ''}"/${path}"`];
  });
}

/** @param {Package} contents @param {string} root @param {Build} build @returns {string} */
function specification({ name, summary, description, dependencies, needs }, root, { version, time, quick }) {
  const carried = entriesOf(join(root, HOME)).filter(({ path }) => isLibrary(path));
  const day = time.toDateString();
  return [
    `%global __requires_exclude ^(${carried.map(({ path }) => basename(path)).join('|')})`,
    '%global __provides_exclude_from ^/usr/lib/coffer/',
    // The programs are stripped already, and every family has its own ideas of what else to do to them.
    '%global __os_install_post %{nil}',
    '%global debug_package %{nil}',
    '%global _build_id_links none',
    `%global _binary_payload ${quick ? 'w1' : 'w12'}.zstdio`,
    '%global _buildhost localhost',
    '%global use_source_date_epoch_as_buildtime 1',
    `Name: ${name}`,
    `Version: ${version}`,
    'Release: 1',
    `Summary: ${summary}`,
    'License: MIT',
    'Group: Productivity/Security',
    `Packager: ${MAINTAINER}`,
    ...(needs ? [`Requires: ${needs} = %{version}-%{release}`] : []),
    ...dependencies.filter(({ isLinked }) => !isLinked).flatMap(dependencyLines),
    `\n%description\n${description.join('\n\n')}`,
    `\n%install\ncp -al ${PLACE}/root/. %{buildroot}`,
    '\n%files',
    ...fileLines(root),
    `\n%changelog\n* ${day} ${MAINTAINER} - ${version}-1\n- Coffer ${version}.\n`,
  ].join('\n');
}

/** Makes the .rpm files. Ends this script if rpmbuild fails. @param {Build} build @returns {void} */
export function makeRpms(build) {
  for (const contents of PACKAGES) {
    const folder = join(build.work, 'rpm', contents.name);
    const root = join(folder, 'root');
    const licence = { path: `usr/share/licenses/${contents.name}/LICENSE`, make: copyrightText };
    layOut(root, contents, 'rpm', [licence], build);
    fs.writeFileSync(join(folder, 'coffer.spec'), specification(contents, root, build));
    const places = [`_topdir ${PLACE}`, `_rpmdir ${PLACE}/made`, '_rpmfilename %%{NAME}-%%{VERSION}-1.%%{ARCH}.rpm'];
    const settings = places.flatMap((setting) => ['--define', setting]);
    runInFixedPlace(folder, ['rpmbuild', '--quiet', '-bb', ...settings, 'coffer.spec'], build.time);
    const [file] = fs.readdirSync(join(folder, 'made'));
    fs.renameSync(join(folder, 'made', file), join(build.release, file));
  }
}
