// The folder that every package is made from: Electron, Node, and Coffer's build in resources/app.
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { compileNative, compilePkcs11 } from '../lib/native.js';
import { npmProgram, outputOf, ROOT, run } from '../lib/run.js';
import { bundledComponents } from './components.js';
import { binariesIn } from './elf.js';
import { carryLibraries } from './libraries.js';
import { carryNode } from './node.js';
import { billOfMaterials, thirdPartyNotices } from './notices.js';

/** @typedef {import('./toolchain.js').Toolchain} Toolchain */

const APP = 'resources/app';
const PKCS11 = `${APP}/node_modules/pkcs11js/build/Release/pkcs11.node`;

/** @param {string} app @returns {void} */
function stageApp(app) {
  const { name, version, description, license, type, main, exports } = JSON.parse(
    fs.readFileSync(join(ROOT, 'package.json'), 'utf8'),
  );
  fs.cpSync(join(ROOT, 'dist'), join(app, 'dist'), { recursive: true });
  fs.rmSync(join(app, 'dist/npm-command.cjs'));
  // The launcher runs this with the package's own Node, and its first line would name the system's.
  const command = join(app, 'dist/cli.cjs');
  fs.writeFileSync(command, fs.readFileSync(command, 'utf8').replace(/^#!.*\n/, ''));
  const manifest = { name, version, description, license, type, main, exports };
  fs.writeFileSync(join(app, 'package.json'), JSON.stringify(manifest));
}

/** @param {string} work @param {string} electron @param {string} electronVersion @returns {string} */
function addElectron(work, electron, electronVersion) {
  const settings = [`-c.electronDist=${dirname(electron)}`, `-c.electronVersion=${electronVersion}`];
  // With VITEST set, electron-builder makes hard links, and would set the fuses in the cached Electron itself.
  run(npmProgram('electron-builder'), ['--linux', 'dir', ...settings], { env: { ...process.env, VITEST: undefined } });
  const program = join(work, 'coffer');
  const unpacked = fs.readdirSync(join(work, 'out')).find((name) => name.endsWith('unpacked')) ?? '';
  fs.renameSync(join(work, 'out', unpacked), program);
  for (const unused of ['app/index.js', 'default_app.asar']) {
    fs.rmSync(join(program, 'resources', unused), { force: true });
  }
  return program;
}

/** Puts what the toolchain compiles in the place of what this system's compiler has. @param {string} program @param {Toolchain} toolchain */
function recompile(program, toolchain) {
  const objects = join('build/release', toolchain.name);
  const output = join(objects, 'dist');
  fs.rmSync(join(ROOT, output), { recursive: true, force: true });
  compileNative([`OBJ=${objects}`, `OUT=${output}`], { ...toolchain.env, CXX: toolchain.compiler });
  fs.rmSync(join(program, APP, 'dist/native'), { recursive: true });
  fs.cpSync(join(ROOT, output), join(program, APP, 'dist/native'), { recursive: true });
  compilePkcs11(toolchain.compiler, join(program, PKCS11));
}

/**
 * Makes the program folder in `work`, and returns it. Without a toolchain, the native parts are those in dist/. Ends
 * this script if a step fails.
 * @param {{ work: string, electron: string, toolchain?: Toolchain, version: string, time: Date }} settings
 * @returns {string}
 */
export function makeProgramFolder({ work, electron, toolchain, version, time }) {
  const electronVersion = outputOf(electron, ['-p', 'process.versions.electron'], {
    env: { ELECTRON_RUN_AS_NODE: '1' },
  });
  stageApp(join(work, 'app'));
  const program = addElectron(work, electron, electronVersion);
  if (toolchain) recompile(program, toolchain);
  const libraries = carryLibraries(join(program, APP, 'dist/native'), toolchain);
  run('strip', binariesIn(join(program, APP)));
  carryNode(join(program, APP, 'node'));

  const components = [...bundledComponents(electronVersion), ...libraries, ...(toolchain?.components ?? [])];
  fs.writeFileSync(join(program, 'THIRD-PARTY-NOTICES.txt'), thirdPartyNotices(components));
  fs.writeFileSync(join(program, 'sbom.cdx.json'), billOfMaterials(components, version, time));
  return program;
}
