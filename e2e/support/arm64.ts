// Cross-compiles for arm64 and runs the result under qemu-user, without making the system itself multi-architecture.
import { execFile, execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT } from '../../scripts/lib/run.js';

export const ARM64_BUILD = 'build/arm64';
const SYSROOT = `${ARM64_BUILD}/sysroot`;
const LIBRARIES = ['lib', 'usr/lib'].map((folder) => `${SYSROOT}/${folder}/aarch64-linux-gnu`).join(':');
const HEADER_PACKAGES = [
  'libgcrypt20-dev',
  'libgpg-error-dev',
  'libfuse3-dev',
  'libext2fs-dev',
  'comerr-dev',
  'ntfs-3g-dev',
];
/** A library's package is named after its version, which differs between releases of Debian. */
const libraryPackageOf = (headers: string): string =>
  execFileSync('dpkg-query', ['-W', '-f=${Depends}', headers], { encoding: 'utf8' }).match(/lib\S+(?= \(= )/)![0];

const run = async (program: string, args: string[], env = {}): Promise<string> =>
  (await promisify(execFile)(program, args, { cwd: ROOT, env: { ...process.env, ...env } })).stdout.trim();

/** Unpacks Debian's arm64 libraries, which apt fetches with package lists of its own. */
function unpackLibraries(): void {
  const work = join(ROOT, ARM64_BUILD, 'apt');
  fs.rmSync(work, { recursive: true, force: true });
  fs.mkdirSync(join(work, 'lists/partial'), { recursive: true });
  const options = [
    'APT::Architecture=arm64',
    'APT::Architectures=arm64',
    'Acquire::Languages=none',
    `Dir::State::Lists=${work}/lists`,
    'Dir::State::Status=/dev/null',
    `Dir::Cache=${work}`,
  ].flatMap((option) => ['-o', option]);
  // A source that has nothing for arm64 may fail. If it was needed, the download says so.
  spawnSync('apt-get', [...options, 'update']);
  const packages = HEADER_PACKAGES.flatMap((name) => [name, libraryPackageOf(name)]);
  execFileSync('apt-get', [...options, 'download', ...packages], { cwd: work, stdio: 'pipe' });
  for (const file of fs.readdirSync(work).filter((name) => name.endsWith('.deb'))) {
    execFileSync('dpkg-deb', ['-x', file, 'root'], { cwd: work });
  }
  const folder = join(work, 'root/usr/lib/aarch64-linux-gnu');
  for (const link of fs.readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isSymbolicLink())) {
    const path = join(folder, link.name);
    const target = fs.readlinkSync(path).replace(/^\//, '../../../');
    fs.rmSync(path);
    fs.symlinkSync(target, path);
  }
  fs.renameSync(join(work, 'root'), join(ROOT, SYSROOT));
  fs.rmSync(work, { recursive: true });
}

/** Cross-compiles `goals` of native/Makefile. Objects and programs go to `ARM64_BUILD`. */
export async function buildForArm64(...goals: string[]): Promise<void> {
  if (!fs.existsSync(join(ROOT, SYSROOT))) unpackLibraries();
  const compiler = [
    'aarch64-linux-gnu-g++ -Werror',
    `-isystem ${SYSROOT}/usr/include -isystem ${SYSROOT}/usr/include/aarch64-linux-gnu`,
    `-L${SYSROOT}/usr/lib/aarch64-linux-gnu -Wl,-rpath-link=${LIBRARIES}`,
  ].join(' ');
  const libfuse = `${SYSROOT}/usr/lib/aarch64-linux-gnu/libfuse3.so`;
  const settings = [`OBJ=${ARM64_BUILD}`, `OUT=${ARM64_BUILD}`, `CXX=${compiler}`, `LIBFUSE=${libfuse}`];
  await run('make', ['-s', '-f', 'native/Makefile', `-j${availableParallelism()}`, ...settings, ...goals]);
}

/** Runs a command on `cpu`, a model that qemu knows, and resolves with what it printed. Rejects if it fails. */
export const runOnArm64 = (cpu: string, command: string[], env: Record<string, string> = {}): Promise<string> =>
  run(
    'qemu-aarch64',
    ['-cpu', cpu, '-L', '/usr/aarch64-linux-gnu', '-E', `LD_LIBRARY_PATH=${LIBRARIES}`, ...command],
    env,
  );
