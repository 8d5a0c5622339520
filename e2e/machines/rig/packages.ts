// The .deb files under test.
import fs from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../../scripts/lib/run.js';
import { CACHE, onHost } from './system-tree';

const FOLDER = join(ROOT, 'build/test-packages');

const changedAt = (path: string): number => fs.statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Returns the path of the package's .deb in `folder`, or a path that does not exist if there is none. */
export const debIn = (folder: string, name: string): string =>
  join(folder, (fs.existsSync(folder) && fs.readdirSync(folder).find((file) => file.startsWith(`${name}_`))) || name);

/** Returns the paths of the .deb files, after packing them anew if the build or the packaging has changed. */
export async function packagesOf(...names: ('coffer' | 'coffer-cli')[]): Promise<string[]> {
  const inputs = ['dist', 'assets/linux', 'scripts/packaging'].flatMap((folder) =>
    fs.readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' }).map((file) => join(ROOT, folder, file)),
  );
  const packed = changedAt(debIn(FOLDER, 'coffer'));
  if (inputs.some((file) => changedAt(file) > packed)) {
    await onHost(process.execPath, join(ROOT, 'scripts/package.js'), '--for-tests');
  }
  return names.map((name) => debIn(FOLDER, name));
}

const RELEASE_COMMITS = { '0.1': 'ac2146d', '0.2': '701f626' };

/**
 * Returns the path of an earlier release's .deb. It is built once from git's history, by that release's own scripts.
 */
export async function releasedPackage(version: keyof typeof RELEASE_COMMITS, name = 'coffer'): Promise<string> {
  const kept = join(CACHE, `release-${version}`);
  if (!fs.existsSync(kept)) {
    fs.mkdirSync(CACHE, { recursive: true });
    const work = fs.mkdtempSync(`${kept}.partial-`);
    // Under VITEST electron-builder makes hard links, and would set the fuses in the cached Electron itself.
    const script = 'git -C "$0" archive "$1" | tar -xC "$2" && cd "$2" && env -u VITEST npm run package';
    try {
      await onHost('bash', '-o', 'pipefail', '-c', script, ROOT, RELEASE_COMMITS[version], work);
      fs.renameSync(join(work, 'release'), kept);
    } finally {
      fs.rmSync(work, { recursive: true, force: true });
    }
  }
  return debIn(kept, name);
}
