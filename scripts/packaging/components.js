// The software of others that the packages contain, apart from the libraries in libraries.js.
import fs from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { outputOf, ROOT } from '../lib/run.js';
import { nodeLicence } from './node.js';

/**
 * @typedef {object} Component
 * @property {string} name
 * @property {string} version
 * @property {string} licence As an SPDX expression.
 * @property {string} purl Its package URL.
 * @property {string[]} texts Its licence and copyright notices.
 * @property {string} [note]
 */

const NOT_SHIPPED = /\.test\.tsx?$|(^|\/)testing\//;
const IMPORT = /(?:^import (?!type )[^;]*?from |^import |\bimport\(|\bfrom )'((?:@[\w.-]+\/)?\w[\w.-]*)[/']/gm;
/** These reach the packages by other ways than an import. */
const UNIMPORTED = ['node-addon-api', 'pkcs11js'];

/** The npm packages that the product's source imports. @returns {string[]} */
function importedPackages() {
  const files = ['app', 'core'].flatMap((folder) =>
    fs.readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' }).map((file) => join(folder, file)),
  );
  const sources = files.filter((file) => /\.[jt]sx?$/.test(file) && !NOT_SHIPPED.test(file));
  const names = sources.flatMap((file) =>
    Array.from(fs.readFileSync(join(ROOT, file), 'utf8').matchAll(IMPORT), ([, name]) => name),
  );
  const { dependencies, devDependencies } = JSON.parse(fs.readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const declared = { ...dependencies, ...devDependencies };
  return names.filter((name) => name in declared && name !== 'electron' && !isBuiltin(name));
}

/** Old packages give a list of licences to choose from, by older names. @param {string | string[]} license */
const spdxOf = (license) => [license].flat().join(' OR ').replace('Apache2', 'Apache-2.0');

/** @returns {Component[]} */
function npmComponents() {
  const folders = new Set([...importedPackages(), ...UNIMPORTED].map((name) => join(ROOT, 'node_modules', name)));
  /** @type {Map<string, Component>} */
  const components = new Map();
  for (const folder of folders) {
    const {
      name,
      version,
      license,
      dependencies = {},
    } = JSON.parse(fs.readFileSync(join(folder, 'package.json'), 'utf8'));
    for (const other of Object.keys(dependencies).filter((each) => !each.startsWith('@types/'))) {
      const found = [folder, ROOT].map((parent) => join(parent, 'node_modules', other)).find(fs.existsSync);
      if (found) folders.add(found);
    }
    const files = fs.readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
    const texts = files.map((file) => fs.readFileSync(join(folder, file), 'utf8'));
    const purl = `pkg:npm/${name.replace('@', '%40')}@${version}`;
    components.set(purl, { name, version, licence: spdxOf(license), purl, texts });
  }
  return [...components.values()];
}

/** What the compiler for WebAssembly puts into the reader, by Debian's packages. @returns {Component[]} */
function readerComponents() {
  const licences = { 'wasi-libc': 'MIT', 'libc++-dev-wasm32': 'Apache-2.0 WITH LLVM-exception' };
  return Object.entries(licences).map(([name, licence]) => {
    const version = outputOf('dpkg-query', ['-Wf=${Version}', name]);
    const purl = `pkg:deb/debian/${encodeURIComponent(name)}@${encodeURIComponent(version)}`;
    const texts = name === 'wasi-libc' ? [fs.readFileSync(`/usr/share/doc/${name}/copyright`, 'utf8')] : [];
    return { name, version, licence, purl, texts, note: 'Parts of it are compiled into coffer-reader.html.' };
  });
}

/** Node, Electron, the npm packages and the reader's libraries. @param {string} electronVersion @returns {Component[]} */
export function bundledComponents(electronVersion) {
  const { node } = process.versions;
  return [
    { name: 'Node.js', version: node, licence: 'MIT', purl: `pkg:generic/node@${node}`, texts: [nodeLicence()] },
    {
      name: 'Electron',
      version: electronVersion,
      licence: 'MIT',
      purl: `pkg:npm/electron@${electronVersion}`,
      note: 'Only the window has it. LICENSES.chromium.html has the licences of what it contains.',
      texts: [fs.readFileSync(join(ROOT, 'node_modules/electron/LICENSE'), 'utf8')],
    },
    ...npmComponents(),
    ...readerComponents(),
  ];
}
