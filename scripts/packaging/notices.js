// The licences of Node, libfuse and the npm packages that the build bundles.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../lib/run.js';
import { nodeLicence } from './node.js';

const BUNDLED = `@fluentui/react-components @fluentui/react-icons @homebridge/dbus-native @zxcvbn-ts/core
  @zxcvbn-ts/language-common @zxcvbn-ts/language-en fast-xml-parser i18next node-addon-api pkcs11js react react-dom
  react-i18next react-markdown remark-gfm zod zustand`.split(/\s+/);

/** @returns {string} */
function libfuseNotice() {
  const texts = ['/usr/share/doc/libfuse3-dev/copyright', '/usr/share/common-licenses/LGPL-2.1'];
  return [
    '== libfuse (LGPL-2.1)',
    'resources/app/dist/native holds the library as Debian built it, and you may replace it. `apt-get source fuse3` gets its source.',
    ...texts.filter(existsSync).map((file) => readFileSync(file, 'utf8').trim()),
  ].join('\n\n');
}

/** The text of THIRD-PARTY-NOTICES.txt. @returns {string} */
export function thirdPartyNotices() {
  const folders = new Set(BUNDLED.map((name) => join(ROOT, 'node_modules', name)));
  const notices = [`== Node.js ${process.version}\n\n${nodeLicence()}`, libfuseNotice()];
  for (const folder of folders) {
    const {
      name,
      version,
      license,
      dependencies = {},
    } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    for (const other of Object.keys(dependencies)) {
      const found = [folder, ROOT].map((parent) => join(parent, 'node_modules', other)).find(existsSync);
      if (found) folders.add(found);
    }
    const texts = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
    notices.push(
      [
        `== ${name} ${version} (${license})`,
        ...texts.map((file) => readFileSync(join(folder, file), 'utf8').trim()),
      ].join('\n\n'),
    );
  }
  const intro =
    'Coffer contains the software below, and its window Electron (see LICENSE.electron.txt and LICENSES.chromium.html).';
  return `${[intro, ...notices.sort()].join('\n\n')}\n`;
}
