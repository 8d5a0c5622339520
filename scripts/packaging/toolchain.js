// The compiler and libraries with which a release is built, so that it needs no newer C library than glibc 2.28.
// The compiler, libfuse and libgcrypt come from conda-forge. The two libraries that it lacks in a recent version are
// compiled from Debian's source packages, which have the security fixes.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { availableParallelism, homedir, userInfo } from 'node:os';
import { join } from 'node:path';
import { outputOf, ROOT, run } from '../lib/run.js';

export const OLDEST_GLIBC = '2.28';

const TARGET = 'x86_64-conda-linux-gnu';
const GCC = '12.4.0';
const CONDA_PACKAGES = [
  `gxx_impl_linux-64=${GCC}=h3ff227c_2`,
  'binutils_impl_linux-64=2.46.1=default_hfdba357_103',
  `sysroot_linux-64=${OLDEST_GLIBC}=h4ee821c_9`,
  'libfuse3=3.18.2=h9a46e9c_0',
  'libgcrypt-devel=1.12.1=hb03c661_0',
  'libgpg-error=1.61=h54a6638_2',
];
const SOURCE_PACKAGES = {
  e2fsprogs: {
    options: '--enable-elf-shlibs --disable-nls --disable-fuse2fs --enable-libuuid --enable-libblkid',
    steps: ['subs', '-C lib/et', '-C lib/ext2fs', '-C lib/et install', '-C lib/ext2fs install'],
  },
  'ntfs-3g': {
    options: '--exec-prefix=/usr --disable-static --disable-ntfs-3g --disable-ntfsprogs --disable-plugins',
    steps: ['-C libntfs-3g', '-C libntfs-3g install', '-C include install'],
  },
};
const CXX_LIBRARY = {
  name: 'libstdc++',
  version: GCC,
  licence: 'GPL-3.0-only WITH GCC-exception-3.1',
  purl: `pkg:conda/libstdcxx-devel_linux-64@${GCC}?channel=conda-forge`,
  note: 'Parts of it are linked into the native programs, on which its exception puts no condition.',
  texts: [],
};
/** make cannot take a path with a space, and a relative path leaves no trace of the checkout in what is built. */
const LINK = 'build/toolchain';

/**
 * @typedef {object} Toolchain
 * @property {string} name Changes whenever the toolchain does.
 * @property {string} folder
 * @property {string} compiler The C++ compiler with its options, to be run in the project's root.
 * @property {Record<string, string>} env What else native/Makefile has to be told.
 * @property {import('./components.js').Component[]} components What the compiler itself puts into the programs.
 */

/** Fetches the source packages from this system's Debian mirror, with package lists of their own. @param {string} folder */
function fetchSources(folder) {
  const apt = join(folder, 'apt');
  fs.mkdirSync(join(apt, 'lists/partial'), { recursive: true });
  const format = 'deb-src $(REPO_URI) $(RELEASE) main';
  const lines = outputOf('apt-get', ['indextargets', '--format', format, 'Origin: Debian']).split('\n');
  fs.writeFileSync(join(apt, 'sources.list'), `${[...new Set(lines)].join('\n')}\n`);
  const options = [
    `Dir::Etc::SourceList=${apt}/sources.list`,
    'Dir::Etc::SourceParts=-',
    `Dir::State::Lists=${apt}/lists`,
    `Dir::Cache=${apt}`,
    // apt's own user cannot enter the cache.
    `APT::Sandbox::User=${userInfo().username}`,
  ].flatMap((option) => ['-o', option]);
  const sources = join(folder, 'sources');
  fs.mkdirSync(sources);
  run('apt-get', [...options, '-qq', 'update']);
  run('apt-get', [...options, '-qq', '--download-only', 'source', ...Object.keys(SOURCE_PACKAGES)], { cwd: sources });
  fs.rmSync(apt, { recursive: true });
}

/**
 * The file that describes one of the toolchain's source packages.
 * @param {string} folder @param {string} name @returns {string}
 */
export function sourceDescription(folder, name) {
  const files = fs.readdirSync(join(folder, 'sources'));
  return join(folder, 'sources', files.find((file) => file.startsWith(`${name}_`) && file.endsWith('.dsc')) ?? name);
}

/** @param {string} folder @returns {void} */
function compileSources(folder) {
  const env = { PATH: `${folder}/conda/bin:/usr/bin:/bin`, CC: `${TARGET}-gcc`, LC_ALL: 'C' };
  const flags = ['CFLAGS=-O2 -fstack-protector-strong -D_FORTIFY_SOURCE=2 -w', 'LDFLAGS=-Wl,-z,relro,-z,now'];
  for (const [name, { options, steps }] of Object.entries(SOURCE_PACKAGES)) {
    const cwd = join(folder, name);
    /** @type {import('node:child_process').SpawnSyncOptions} */
    const quietly = { cwd, env, stdio: ['ignore', 'ignore', 2] };
    run('dpkg-source', ['--no-check', '--no-copy', '-q', '-x', sourceDescription(folder, name), cwd]);
    if (!fs.existsSync(join(cwd, 'configure'))) run('autoreconf', ['--install', '--warnings=none'], quietly);
    run('./configure', ['--prefix=/usr', '--libdir=/usr/lib', ...options.split(' '), ...flags], quietly);
    const settings = [`-j${availableParallelism()}`, `DESTDIR=${folder}/compiled`, 'LDCONFIG=true'];
    for (const step of steps) run('make', ['-s', ...step.split(' '), ...settings], quietly);
    fs.rmSync(cwd, { recursive: true });
  }
}

/** @param {string} folder @returns {void} */
function install(folder) {
  console.error(`Setting up the compiler for glibc ${OLDEST_GLIBC}. This happens once, and takes some minutes.`);
  fs.rmSync(folder, { recursive: true, force: true });
  const places = ['--root-prefix', join(folder, 'mamba'), '--prefix', join(folder, 'conda')];
  run('micromamba', ['create', '-qy', ...places, '--override-channels', '-c', 'conda-forge', ...CONDA_PACKAGES]);
  // With this file the compiler makes every program look for its libraries in this folder.
  fs.rmSync(outputOf(join(folder, `conda/bin/${TARGET}-gcc`), ['-print-file-name=specs']));
  fetchSources(folder);
  compileSources(folder);
  fs.writeFileSync(join(folder, 'complete'), '');
}

/**
 * Returns the toolchain, after installing it in the user's cache if need be. Returns undefined without micromamba, and
 * on any processor but x86-64. Ends this script if a step fails.
 * @returns {Toolchain | undefined}
 */
export function findToolchain() {
  if (process.arch !== 'x64' || spawnSync('micromamba', ['--version']).error) return undefined;
  // Once Debian has fixed one of its libraries on this system, the toolchain is made again.
  const versions = outputOf('apt-cache', ['madison', ...Object.keys(SOURCE_PACKAGES)]).match(/\| +\S+ +\|/g);
  const recipe = createHash('sha256').update(JSON.stringify([CONDA_PACKAGES, SOURCE_PACKAGES, versions]));
  const cache = process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
  const name = `toolchain-${recipe.digest('hex').slice(0, 12)}`;
  const folder = join(cache, 'coffer', name);
  if (!fs.existsSync(join(folder, 'complete'))) install(folder);

  fs.mkdirSync(join(ROOT, 'build'), { recursive: true });
  fs.rmSync(join(ROOT, LINK), { force: true });
  fs.symlinkSync(folder, join(ROOT, LINK));
  const roots = [`${LINK}/compiled/usr`, `${LINK}/conda`];
  const compiler = [
    `${LINK}/conda/bin/${TARGET}-g++`,
    // glibc's own headers come first, since conda-forge has another iconv.h.
    ...roots.map((root) => `-idirafter ${root}/include -B${root}/lib -Wl,-rpath-link=${root}/lib`),
    // Old systems have an old C++ library. This copy stays hidden from the one that Node loads.
    '-static-libstdc++ -Wl,--exclude-libs,ALL',
  ].join(' ');
  const env = { PKG_CONFIG_LIBDIR: roots.map((root) => `${root}/lib/pkgconfig`).join(':') };
  return { name, folder, compiler, env, components: [CXX_LIBRARY] };
}
