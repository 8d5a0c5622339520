// An earlier release's command, server and helper, built from this repository's history.
import fs from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { ROOT } from '../../scripts/lib/run.js';
import { execute } from './sandbox';

const LONG_AGO = new Date(2000, 0);

async function shellIn(folder: string, script: string, ...args: string[]): Promise<void> {
  const { status, stderr } = await execute('bash', ['-eo', 'pipefail', '-c', script, '', ...args], { cwd: folder });
  if (status !== 0) throw new Error(`${script}\n${stderr}`);
}

/** Dates the release's C++ so that make compiles only what differs from today's, and whatever includes that. */
function markChangedSources(folder: string): void {
  for (const name of fs.readdirSync(join(folder, 'native'), { recursive: true, encoding: 'utf8' })) {
    const [then, now] = [folder, ROOT].map((root) => join(root, 'native', name));
    const isSource = /\.(cc|h)$/.test(name);
    const differs = isSource && !(fs.existsSync(now) && fs.readFileSync(now).equals(fs.readFileSync(then)));
    const time = differs ? new Date() : LONG_AGO;
    fs.utimesSync(then, time, time);
  }
}

/** Leaves `commit`'s dist and package.json in `folder`, which must be empty. Needs a finished build of today's code. */
export async function buildRelease(commit: string, folder: string): Promise<void> {
  await shellIn(
    folder,
    `git -C "$1" archive "$2" | tar -x --exclude=e2e --exclude=docs
    ln -s "$1/node_modules" .; mkdir build; cp -a "$1/build/native" "$1/build/include" build`,
    ROOT,
    commit,
  );
  markChangedSources(folder);
  await Promise.all([
    shellIn(folder, `make -s -f native/Makefile -j${availableParallelism()} OPTIMIZE=-O0`),
    shellIn(folder, '"$1" scripts/build.js cli server', process.execPath),
  ]);
}

/** Replaces the installation in `installed` with the build in `source`, as a package manager would. */
export function install(source: string, installed: string): Promise<void> {
  return shellIn(
    source,
    'rm -rf "$1/dist"; mkdir -p "$1"; cp -r dist package.json "$1"; chmod -R a+rX "$1"',
    installed,
  );
}
