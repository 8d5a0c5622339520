// Builds dist/coffer-reader.html: the page, its workers and the WebAssembly module, in one file.
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { ROOT, run } from './run.js';
import { installSystemPackages } from './system-packages.js';

export const READER_FILE = 'dist/coffer-reader.html';

/** The modules that need Linux or Node, and what takes their place. A stand-in may import the module that it replaces. */
const STAND_INS = new Map([
  [join(ROOT, 'native/addon/crypto.ts'), 'native/wasm/stand-ins/crypto.ts'],
  [join(ROOT, 'native/addon/files.ts'), 'native/wasm/stand-ins/files.ts'],
  [join(ROOT, 'native/addon/load.ts'), 'native/wasm/stand-ins/load.ts'],
  [join(ROOT, 'core/volume/keyfiles.ts'), 'core/reader/stand-ins/keyfiles.ts'],
  ['node:buffer', 'core/reader/stand-ins/buffer.ts'],
]);

/** @param {string} path @returns {string} */
const textOf = (path) => readFileSync(join(ROOT, path), 'utf8');

/**
 * Puts the stand-ins in place, drops whatever of Coffer the reader does not call, and fails the build if it would still
 * need Node. The npm packages that it keeps are added to `packages`.
 * @param {Set<string>} packages @returns {import('vite').Plugin}
 */
function forBrowser(packages) {
  const namespaces = JSON.parse(textOf('app/reader/parts/namespaces.json'));
  return {
    name: 'coffer-in-a-browser',
    enforce: 'pre',
    async resolveId(source, importer) {
      const isOurs = source.startsWith('.') && !source.includes('?') && !importer?.includes('/node_modules/');
      if (!isOurs && !isBuiltin(source)) return null;
      const id = isOurs ? (await this.resolve(source, importer))?.id : source;
      if (!id) return null;
      const standIn = STAND_INS.has(id) ? join(ROOT, STAND_INS.get(id) ?? '') : importer;
      const moduleSideEffects = id.endsWith('/reader/globals.ts');
      return {
        id: standIn && standIn !== importer ? standIn : id,
        external: standIn === importer && !isOurs,
        moduleSideEffects,
      };
    },
    load(id) {
      const namespace = /\/locales\/[\w-]+\/(\w+)\.json$/.exec(id)?.[1];
      return namespace && !namespaces.includes(namespace) ? '{}' : null;
    },
    renderChunk(_code, { imports, modules }) {
      const needed = imports.filter(isBuiltin);
      if (needed.length > 0) {
        this.error(`The reader would need ${needed.join(', ')}. Give the module that uses it a stand-in.`);
      }
      for (const [id, { renderedLength }] of Object.entries(modules)) {
        const folder = /^\/.*\/node_modules\/(@[^/]+\/)?[^/]+/.exec(id)?.[0];
        if (folder && renderedLength > 0) packages.add(folder);
      }
      return null;
    },
  };
}

/** @param {Set<string>} packages @returns {Promise<string>} */
async function bundleScript(packages) {
  const { build } = await import('vite');
  const checks = { pluginTimings: false, moduleLevelDirective: false };
  const built = await build({
    root: ROOT,
    configFile: false,
    publicDir: false,
    logLevel: 'warn',
    mode: 'production',
    define: { 'process.env.NODE_ENV': '"production"' },
    assetsInclude: ['**/*.wasm'],
    json: { namedExports: false, stringify: true },
    plugins: [forBrowser(packages)],
    worker: { plugins: () => [forBrowser(packages)], rolldownOptions: { checks } },
    build: {
      write: false,
      target: ['chrome117', 'firefox124', 'safari17.4'],
      modulePreload: false,
      reportCompressedSize: false,
      chunkSizeWarningLimit: 2000,
      rolldownOptions: { input: join(ROOT, 'app/reader/start.tsx'), checks, output: { codeSplitting: false } },
    },
  });
  const [{ code }] = /** @type {import('vite').Rolldown.RolldownOutput} */ (built).output;
  // Either would change where the HTML parser ends the script. They occur only inside strings and patterns.
  return code.replace(/<(?=\/script|!--)/gi, '\\x3c');
}

/** The file travels alone, so it carries its licences. @param {Set<string>} packages @returns {string} */
function licences(packages) {
  /** @type {Map<string, string[]>} */
  const usersOf = new Map([[textOf('LICENSE').trim(), ['Coffer']]]);
  for (const folder of [...packages].sort()) {
    const { name, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
    const text = file ? readFileSync(join(folder, file), 'utf8').trim() : license;
    usersOf.set(text, [...(usersOf.get(text) ?? []), name]);
  }
  const sections = [...usersOf].map(([text, names]) => `== ${names.join(', ')}\n\n${text}`);
  sections.push(`== wasi-libc\n\n${readFileSync('/usr/share/doc/wasi-libc/copyright', 'utf8').trim()}`);
  return `<!--\n${sections.join('\n\n').replace(/--(?=!?>)/g, '- -')}\n-->\n`;
}

/** Allows the one script, and what it makes in memory. No address of any server or file is allowed.
 * @param {string} script @returns {string} */
const policyFor = (script) =>
  [
    "default-src 'none'",
    `script-src 'sha256-${createHash('sha256').update(script).digest('base64')}' 'wasm-unsafe-eval'`,
    'worker-src blob:',
    'img-src data:',
    "style-src 'unsafe-inline'",
    "base-uri 'none'",
    "form-action 'none'",
  ].join('; ');

/** Builds the reader, after installing the compiler that it needs. Ends this script if a step fails.
 * @returns {Promise<void>} */
export async function buildReader() {
  installSystemPackages('reader');
  run('make', ['-s', '-f', 'native/wasm/Makefile', `-j${availableParallelism()}`]);
  /** @type {Set<string>} */
  const packages = new Set();
  const script = await bundleScript(packages);
  /** @type {Record<string, string>} */
  const parts = {
    POLICY: policyFor(script),
    VERSION: JSON.parse(textOf('package.json')).version,
    ICON: `data:image/svg+xml;base64,${btoa(textOf('assets/coffer.svg'))}`,
    STYLE: `<style>${textOf('app/renderer/page.css')}${textOf('app/reader/reader.css')}</style>`,
    SCRIPT: `<script type="module">${script}</script>`,
  };
  const page = textOf('app/reader/index.html').replace(/(?:<!-- )?%([A-Z]+)%(?: -->)?/g, (_, name) => parts[name]);
  mkdirSync(join(ROOT, 'dist'), { recursive: true });
  writeFileSync(join(ROOT, READER_FILE), page + licences(packages));
}
