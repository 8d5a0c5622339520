// The shared libraries that go with the native programs, because their names or features differ between distributions.
import fs from 'node:fs';
import { join } from 'node:path';
import { outputOf } from '../lib/run.js';
import { binariesIn, librariesOf } from './elf.js';
import { sourceDescription } from './toolchain.js';

/** @typedef {import('./components.js').Component} Component */
/** @typedef {import('./toolchain.js').Toolchain} Toolchain */

/**
 * @typedef {object} Library
 * @property {string} name Its file's name before ".so".
 * @property {string} licence
 * @property {string} [debian] Debian's package for developers. Without it, a build on Debian's own compiler leaves the
 *   library to the system.
 * @property {string} [conda] The toolchain has it from this package of conda-forge's.
 * @property {string} [source] The toolchain has compiled it from this source package of Debian's.
 * @property {string} [fullText] The licence's name in /usr/share/common-licenses.
 */

/** @type {Library[]} */
const LIBRARIES = [
  { name: 'libfuse3', licence: 'LGPL-2.1-only', debian: 'libfuse3-dev', conda: 'libfuse3', fullText: 'LGPL-2.1' },
  { name: 'libgcrypt', licence: 'LGPL-2.1-or-later', conda: 'libgcrypt-lib' },
  { name: 'libgpg-error', licence: 'LGPL-2.1-or-later', conda: 'libgpg-error' },
  { name: 'libext2fs', licence: 'LGPL-2.0-only', debian: 'libext2fs-dev', source: 'e2fsprogs', fullText: 'LGPL-2' },
  { name: 'libcom_err', licence: 'MIT', debian: 'comerr-dev', source: 'e2fsprogs' },
  { name: 'libntfs-3g', licence: 'GPL-2.0-or-later', debian: 'ntfs-3g-dev', source: 'ntfs-3g', fullText: 'GPL-2' },
];

/** @typedef {{ file: string, component: Component }} Found */

/** @param {Library} library @returns {string[]} */
function debianTexts({ debian, fullText }) {
  const common = fullText ? [`/usr/share/common-licenses/${fullText}`] : [];
  return [`/usr/share/doc/${debian}/copyright`, ...common].map((file) => fs.readFileSync(file, 'utf8'));
}

/** @param {Library} library @param {string} source @param {string} version @param {string} note @returns {Component} */
function debianComponent(library, source, version, note) {
  const purl = `pkg:deb/debian/${source}@${encodeURIComponent(version)}?arch=source`;
  return { name: library.name, version, licence: library.licence, purl, note, texts: debianTexts(library) };
}

/** @param {Library} library @param {string} soname @returns {Found | undefined} */
function onThisSystem(library, soname) {
  if (!library.debian) return undefined;
  const [source, version] = outputOf('dpkg-query', ['-Wf=${source:Package} ${source:Version}', library.debian]).split(
    ' ',
  );
  const note = `Its source is Debian's package ${source} ${version}, which \`apt-get source\` fetches.`;
  const file = outputOf('g++', [`-print-file-name=${soname}`]);
  return { file, component: debianComponent(library, source, version, note) };
}

/** @param {Library} library @param {string} soname @param {string} folder @returns {Found} */
function compiledForToolchain(library, soname, folder) {
  const { source = '' } = library;
  const [, version] = /^Version: (.*)$/m.exec(fs.readFileSync(sourceDescription(folder, source), 'utf8')) ?? [];
  const note = `Its source is Debian's package ${source} ${version}, and comes with this release in coffer-*-native-source.tar.`;
  return { file: join(folder, 'compiled/usr/lib', soname), component: debianComponent(library, source, version, note) };
}

/** @param {Library} library @param {string} soname @param {string} folder @returns {Found} */
function fromConda({ name, licence, conda }, soname, folder) {
  const records = join(folder, 'conda/conda-meta');
  const record = fs.readdirSync(records).find((file) => new RegExp(`^${conda}-\\d`).test(file)) ?? '';
  // The installed copy has the path of the toolchain written into it, and this one is as it was downloaded.
  const {
    version,
    build,
    extracted_package_dir: unpacked,
  } = JSON.parse(fs.readFileSync(join(records, record), 'utf8'));
  const licences = join(unpacked, 'info/licenses');
  const texts = fs.readdirSync(licences).map((file) => fs.readFileSync(join(licences, file), 'utf8'));
  const purl = `pkg:conda/${conda}@${version}?build=${build}&channel=conda-forge`;
  const note = `It is conda-forge's package ${conda} ${version} ${build}, whose recipe names its source.`;
  return { file: join(unpacked, 'lib', soname), component: { name, version, licence, purl, note, texts } };
}

/** @param {string} soname @param {Toolchain | undefined} toolchain @returns {Found | undefined} */
function find(soname, toolchain) {
  const library = LIBRARIES.find(({ name }) => soname.startsWith(`${name}.so`));
  if (!library) return undefined;
  if (!toolchain) return onThisSystem(library, soname);
  return (library.conda ? fromConda : compiledForToolchain)(library, soname, toolchain.folder);
}

/**
 * Copies into `folder` those libraries of the table that its binaries link, directly or not, and describes them.
 * @param {string} folder @param {Toolchain | undefined} toolchain @returns {Component[]}
 */
export function carryLibraries(folder, toolchain) {
  const sonames = new Set(librariesOf(binariesIn(folder)));
  const components = [];
  for (const soname of sonames) {
    const found = find(soname, toolchain);
    if (!found) continue;
    fs.rmSync(join(folder, soname), { force: true });
    fs.copyFileSync(found.file, join(folder, soname));
    for (const other of librariesOf([found.file])) sonames.add(other);
    const note = `It lies in resources/app/dist/native, and you may replace it. ${found.component.note}`;
    components.push({ ...found.component, note });
  }
  return components;
}
