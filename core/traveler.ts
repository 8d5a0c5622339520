// A copy of Coffer that runs from a removable disk and keeps its settings there.
import { constants, existsSync } from 'node:fs';
import { chmod, copyFile, mkdir, readdir, rm, stat, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, join, relative } from 'node:path';
import { installedFile } from '../native/addon/load';
import { CofferError, withFileErrors } from './base/errors';
import type { Operation } from './base/operation';

export interface TravelerRequest {
  root: string;
  /** Electron's executable, in a complete distribution. */
  electron: string;
  /** For a launcher that mounts it. The path may be relative to `root`. */
  volume?: { path: string; slot?: number; readOnly?: boolean; explore?: boolean };
}

type Copy = [from: string, to: string];

async function filesUnder(from: string, to: string): Promise<Copy[]> {
  const entries = await readdir(from, { recursive: true, withFileTypes: true });
  const files = entries.filter((entry) => entry.isFile()).map(({ parentPath, name }) => join(parentPath, name));
  return files.map((file) => [file, join(to, relative(from, file))]);
}

async function programFiles(electron: string): Promise<Copy[]> {
  const app = join('resources', 'app');
  const pkcs11 = dirname(createRequire(installedFile('package.json')).resolve('pkcs11js/package.json'));
  const runtime = await filesUnder(dirname(electron), '');
  return [
    ...runtime.filter(([from, to]) => from !== electron && !/^(resources\/|Settings\/|coffer$)/.test(to)),
    [electron, 'coffer-app'],
    // A package has the command beside Electron, and a checkout among what it has built.
    [[join(dirname(electron), 'coffer'), installedFile('dist', 'coffer')].find(existsSync)!, 'coffer'],
    [installedFile('package.json'), join(app, 'package.json')],
    ...(existsSync(installedFile('node')) ? [[installedFile('node'), join(app, 'node')] satisfies Copy] : []),
    ...(await filesUnder(installedFile('dist'), join(app, 'dist'))),
    ...(await filesUnder(pkcs11, join(app, 'node_modules', 'pkcs11js'))).filter(([, to]) =>
      /pkcs11js\/(package\.json|index\.js|LICENSE|build\/Release\/pkcs11\.node)$/.test(to),
    ),
  ];
}

const quote = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

function launcher(root: string, { path, slot, readOnly, explore }: NonNullable<TravelerRequest['volume']>): string {
  const inside = isAbsolute(path) ? relative(root, path) : path;
  const volume = inside.startsWith('../') ? quote(path) : `"$here"/${quote(inside)}`;
  const options = [slot && `--slot=${slot}`, readOnly && '--mount-options=ro', explore && '--explore'].filter(Boolean);
  return `#!/bin/sh\nhere=$(dirname "$(readlink -f "$0")")\nexec "$here/Coffer/coffer" ${[...options, '"$@"', '--', volume].join(' ')}\n`;
}

/** Returns the folder that it filled. An earlier copy is updated, and keeps its settings. */
export async function setUpTravelerDisk(
  { root, electron, volume }: TravelerRequest,
  operation: Operation = {},
): Promise<string> {
  const folder = join(root, 'Coffer');
  if (!(await withFileErrors(root, () => stat(root))).isDirectory())
    throw new CofferError('not-a-directory', { path: root });
  if (folder === dirname(electron)) throw new CofferError('host-in-use', { path: folder });
  const copies = await programFiles(electron);
  await withFileErrors(folder, async () => {
    for (const [index, [from, name]] of copies.entries()) {
      operation.signal?.throwIfAborted();
      operation.onProgress?.({ phase: 'copying', done: index, total: copies.length });
      const to = join(folder, name);
      await mkdir(dirname(to), { recursive: true });
      await rm(to, { force: true });
      await copyFile(from, to, constants.COPYFILE_EXCL);
      // Electron's sandbox is set-user-ID in an installed package, which a copy must not be. FAT has no modes.
      await chmod(to, (await stat(from)).mode & 0o755).catch(() => {});
    }
    await mkdir(join(folder, 'Settings'), { recursive: true, mode: 0o700 });
    if (volume) await writeFile(join(root, 'mount-volume.sh'), launcher(root, volume), { mode: 0o755 });
  });
  return folder;
}
