// The .deb files. electron-builder's own deb target downloads its tools, and dpkg-deb needs nothing from outside.
import fs from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { outputOf, run } from '../lib/run.js';
import { MAINTAINER, PACKAGES } from './contents.js';
import { copyrightText, entriesOf, layOut } from './tree.js';

/** @typedef {import('./contents.js').Build} Build */
/** @typedef {import('./contents.js').Package} Package */

/**
 * Packages that have another name in some releases of Debian and Ubuntu.
 * @type {Record<string, string>}
 */
const RENAMED = {
  libasound2: 'libasound2t64 | libasound2 (>= 1.0.17)',
  'libgtk-3-0': 'libgtk-3-0t64 | libgtk-3-0',
  pkexec: 'pkexec | policykit-1',
};

/** @param {Build} build @returns {Buffer} */
function changelog({ version, time }) {
  const date = time.toUTCString().replace('GMT', '+0000');
  const text = `coffer (${version}) unstable; urgency=medium\n\n  * Coffer ${version}.\n\n -- ${MAINTAINER}  ${date}\n`;
  return gzipSync(text, { level: 9 });
}

/** @param {Package} contents @param {string} level @returns {string[]} */
const relations = ({ dependencies }, level) =>
  dependencies
    .filter((dependency) => dependency.level === level)
    .map(({ anyOf }) => anyOf.map((name) => RENAMED[name] ?? name).join(' | '));

/** @param {Package} contents @param {string} root @param {string} architecture @param {Build} build @returns {string} */
function controlFile(contents, root, architecture, { version, glibc }) {
  const { name, needs, summary, description } = contents;
  const sizes = entriesOf(root).map(({ status }) => (status.isFile() ? Math.ceil(status.size / 1024) : 1));
  const own = needs ? [`${needs} (= ${version})`] : [];
  // Release 0.1 was one package.
  const superseded = needs ? '' : 'coffer (<< 0.2~)';
  const lines = description.join('\n.\n').split('\n');
  const fields = {
    Package: name,
    Source: 'coffer',
    Version: version,
    Architecture: architecture,
    Maintainer: MAINTAINER,
    'Installed-Size': sizes.reduce((sum, size) => sum + size),
    Section: 'utils',
    Priority: 'optional',
    Depends: [...own, `libc6 (>= ${glibc})`, ...relations(contents, 'required')].join(', '),
    Recommends: relations(contents, 'recommended').join(', '),
    Suggests: relations(contents, 'suggested').join(', '),
    Breaks: superseded,
    Replaces: superseded,
    Description: [summary[0].toLowerCase() + summary.slice(1), ...lines].join('\n '),
  };
  const given = Object.entries(fields).filter(([, value]) => value !== '');
  return given.map(([field, value]) => `${field}: ${value}\n`).join('');
}

/** @param {Package} contents @param {Build} build @returns {void} */
function makeDeb(contents, build) {
  const { name } = contents;
  const root = join(build.work, 'deb', name);
  const extras = [
    { path: `usr/share/doc/${name}/copyright`, make: copyrightText },
    { path: `usr/share/doc/${name}/changelog.gz`, make: changelog },
    { path: `usr/share/lintian/overrides/${name}`, from: `assets/linux/${name}.lintian-overrides` },
  ];
  layOut(root, contents, 'deb', extras, build);
  const architecture = outputOf('dpkg', ['--print-architecture']);
  fs.mkdirSync(join(root, 'DEBIAN'), { recursive: true });
  fs.writeFileSync(join(root, 'DEBIAN/control'), controlFile(contents, root, architecture, build));

  const file = join(build.release, `${name}_${build.version}_${architecture}.deb`);
  // Debian 11 cannot read zstd.
  const compression = build.quick ? ['-Znone'] : ['-Zxz', '-z3'];
  const env = { ...process.env, SOURCE_DATE_EPOCH: `${build.time.getTime() / 1000}` };
  run('dpkg-deb', ['--root-owner-group', ...compression, '--build', root, file], { env });
}

/** Makes the .deb files. Ends this script if dpkg-deb fails. @param {Build} build @returns {void} */
export function makeDebs(build) {
  for (const contents of PACKAGES) makeDeb(contents, build);
}
