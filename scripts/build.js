// Builds dist/. With arguments, builds only the parts named: native, bundles (all the rest), cli, renderer and so on.
// The reader needs a compiler of its own, and is built only when it is named.
import { chmodSync, copyFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildNative } from './lib/native.js';
import { buildReader } from './lib/reader.js';
import { ROOT } from './lib/run.js';

// Vite would follow the caller's value, and put the paths of the sources into a build for tests or development.
process.env.NODE_ENV = 'production';

/** Loaded on demand: an installed package has no Vite, and builds only its native part.
 * @param {import('vite').InlineConfig} config @returns {Promise<unknown>} */
const build = async (config) => (await import('vite')).build(config);

const BY_LANGUAGE = {
  debugName: 'languages',
  name: (/** @type {string} */ id) => /\/locales\/([\w-]+)\//.exec(id)?.[1] ?? null,
};

/** One CommonJS file each besides its languages, since one file starts faster than many. */
const PROGRAMS = {
  cli: 'app/cli/main.ts',
  boot: 'app/boot/main.ts',
  system: 'app/boot/system.ts',
  server: 'core/server/main.ts',
  library: 'app/library/main.ts',
  token: 'core/token/main.ts',
  main: 'app/main/main.ts',
  'main-worker': 'app/main/worker.ts',
  preload: 'app/preload/preload.ts',
};

const NPM_COMMAND = `#!/usr/bin/env node
// Written by the build, and kept in git too: npm links only a command that exists before anything is built.
require('../scripts/npm-command.cjs');
`;

/** @param {string} name @param {string} entry @returns {Promise<void>} */
async function bundleProgram(name, entry) {
  await build({
    root: ROOT,
    configFile: false,
    logLevel: 'warn',
    json: { namedExports: false, stringify: true },
    ssr: { noExternal: true, external: ['electron', 'pkcs11js'] },
    build: {
      ssr: entry,
      target: 'node20',
      emptyOutDir: false,
      copyPublicDir: false,
      minify: true,
      rolldownOptions: {
        output: {
          format: 'cjs',
          entryFileNames: `${name}.cjs`,
          chunkFileNames: `parts/${name}-[name].cjs`,
          codeSplitting: { groups: [BY_LANGUAGE] },
        },
      },
    },
  });
  if (name !== 'cli') return;
  copyFileSync(join(ROOT, 'assets/linux/coffer'), join(ROOT, 'dist/coffer'));
  writeFileSync(join(ROOT, 'dist/npm-command.cjs'), NPM_COMMAND);
  for (const command of ['dist/cli.cjs', 'dist/coffer', 'dist/npm-command.cjs']) chmodSync(join(ROOT, command), 0o755);
}

/** @returns {Promise<void>} */
async function bundleRenderer() {
  await build({
    root: join(ROOT, 'app/renderer'),
    publicDir: join(ROOT, 'assets'),
    configFile: false,
    logLevel: 'warn',
    build: {
      outDir: join(ROOT, 'dist/renderer'),
      emptyOutDir: true,
      target: 'chrome130',
      // The content security policy allows no data: URL.
      assetsInlineLimit: 0,
      modulePreload: { polyfill: false },
      reportCompressedSize: false,
      chunkSizeWarningLimit: 2000,
      rolldownOptions: {
        checks: { pluginTimings: false, moduleLevelDirective: false },
        output: {
          // One file per language, and one for everything that the first paint needs.
          codeSplitting: {
            groups: [
              BY_LANGUAGE,
              { name: 'first-paint', tags: ['$initial'], test: (id) => !/\/(start\.tsx|index\.html)$/.test(id) },
            ],
          },
        },
      },
    },
  });
  // Of the assets, the window needs only its pictures.
  rmSync(join(ROOT, 'dist/renderer/linux'), { recursive: true });
}

const asked = process.argv.slice(2);
/** @param {string} part @returns {boolean} */
const wanted = (part) => asked.length === 0 || asked.includes(part) || (part !== 'native' && asked.includes('bundles'));

if (wanted('native')) buildNative();
for (const [name, entry] of Object.entries(PROGRAMS)) {
  if (wanted(name.replace(/-worker$/, ''))) await bundleProgram(name, entry);
}
if (wanted('renderer')) await bundleRenderer();
if (asked.includes('reader')) await buildReader();
