// A copy of Coffer that runs from a removable disk and keeps its settings there.
import { constants, existsSync, readFileSync } from 'node:fs';
import { chmod, copyFile, mkdir, readdir, rm, stat } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, join, relative } from 'node:path';
import { installedFile } from '../native/addon/load';
import { logFailure } from './base/debug-log';
import { CofferError, withFileErrors } from './base/errors';
import type { Operation } from './base/operation';
import { MIB } from './filesystem/bytes';
import { checkNewFile, writeNewFile, type NewFileRules } from './os/new-file';

export interface TravelerRequest {
  /** The folder on the removable disk in which the folder "Coffer" is made. */
  root: string;
  /** Electron's executable, in a complete distribution. */
  electron: string;
  /** If it is given, a script that mounts this volume is written to `root`. The path may be relative to `root`. */
  volume?: { path: string; slot?: number; readOnly?: boolean; explore?: boolean };
}

type Copy = [from: string, to: string];

const READER_NAME = 'coffer-reader.html';
const LAUNCHER_NAME = 'mount-volume.sh';
const LAUNCHER_START = '#!/bin/sh\nhere=$(dirname "$(readlink -f "$0")")\nexec "$here/Coffer/coffer" ';
/**
 * The file by which a folder is recognized as an earlier copy of Coffer, which may be overwritten. It is the first file
 * to be copied, so that an interrupted copy is recognized too.
 */
const MARK = join('resources', 'app', 'package.json');

async function filesUnder(from: string, to: string): Promise<Copy[]> {
  const entries = await readdir(from, { recursive: true, withFileTypes: true });
  const files = entries.filter((entry) => entry.isFile()).map(({ parentPath, name }) => join(parentPath, name));
  return files.map((file) => [file, join(to, relative(from, file))]);
}

/** Lists the files of a portable Coffer, each as its source and its path within the new folder. */
async function programFiles(electron: string): Promise<Copy[]> {
  const app = join('resources', 'app');
  const pkcs11 = dirname(createRequire(installedFile('package.json')).resolve('pkcs11js/package.json'));
  const runtime = await filesUnder(dirname(electron), '');
  return [
    [installedFile('package.json'), MARK],
    ...runtime.filter(([from, to]) => from !== electron && !/^(resources\/|Settings\/|coffer$)/.test(to)),
    [electron, 'coffer-app'],
    // The `coffer` command is in Electron's folder in an installed package, and in dist/ in a source checkout.
    [[join(dirname(electron), 'coffer'), installedFile('dist', 'coffer')].find(existsSync)!, 'coffer'],
    ...(existsSync(installedFile('node')) ? [[installedFile('node'), join(app, 'node')] satisfies Copy] : []),
    ...(await filesUnder(installedFile('dist'), join(app, 'dist'))),
    ...(await filesUnder(pkcs11, join(app, 'node_modules', 'pkcs11js'))).filter(([, to]) =>
      /pkcs11js\/(package\.json|index\.js|LICENSE|build\/Release\/pkcs11\.node)$/.test(to),
    ),
  ];
}

/** Sets a file's permissions. A failure is only logged, since FAT has no permissions and refuses to set them. */
const setMode = (path: string, mode: number): Promise<void> =>
  chmod(path, mode).catch(logFailure('setting the mode of a copied file'));

const quote = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

/** Returns the text of a shell script that mounts the volume with the copy of Coffer beside it. */
function launcher(root: string, { path, slot, readOnly, explore }: NonNullable<TravelerRequest['volume']>): string {
  const inside = isAbsolute(path) ? relative(root, path) : path;
  const volume = inside.startsWith('../') ? quote(path) : `"$here"/${quote(inside)}`;
  const options = [slot && `--slot=${slot}`, readOnly && '--mount-options=ro', explore && '--explore'].filter(Boolean);
  return `${LAUNCHER_START}${[...options, '"$@"', '--', volume].join(' ')}\n`;
}

/** Throws 'file-protected' if one of `copies` would replace a file, unless the folder is an earlier copy of Coffer. */
function checkFolder(folder: string, copies: Copy[]): void {
  const mark = join(folder, MARK);
  if (existsSync(mark) && /"name":\s*"coffer"/.test(readFileSync(mark, 'utf8'))) return;
  const taken = copies.map(([, name]) => join(folder, name)).find(existsSync);
  if (taken) throw new CofferError('file-protected', { path: taken });
}

const launcherRules: NewFileRules = {
  overwrite: true,
  isSameKind: (path, { size }) => size < 65_536 && readFileSync(path, 'utf8').startsWith(LAUNCHER_START),
};

const readerRules: NewFileRules = {
  overwrite: true,
  isSameKind: (path, { size }) => size < 8 * MIB && readFileSync(path, 'utf8').includes('content="Coffer Reader '),
};

/**
 * Copies Coffer into the folder "Coffer" under `root`, puts the reader for browsers beside it, and returns that folder.
 * An earlier copy is updated and keeps its settings.
 * Throws 'not-a-directory', 'host-in-use', 'file-protected' or another file error.
 */
export async function setUpTravelerDisk(
  { root, electron, volume }: TravelerRequest,
  operation: Operation = {},
): Promise<string> {
  const folder = join(root, 'Coffer');
  if (!(await withFileErrors(root, () => stat(root))).isDirectory()) {
    throw new CofferError('not-a-directory', { path: root });
  }
  if (folder === dirname(electron)) throw new CofferError('host-in-use', { path: folder });
  const copies = await programFiles(electron);
  const launcherPath = join(root, LAUNCHER_NAME);
  const readerPath = join(root, READER_NAME);
  // `npm start` does not build it.
  const reader = [installedFile('dist', READER_NAME)].find(existsSync);
  await withFileErrors(folder, async () => {
    checkFolder(folder, copies);
    if (reader) checkNewFile(readerPath, readerRules, operation);
    if (volume) checkNewFile(launcherPath, launcherRules, operation);
    for (const [index, [from, name]] of copies.entries()) {
      operation.signal?.throwIfAborted();
      operation.onProgress?.({ phase: 'copying', done: index, total: copies.length });
      const to = join(folder, name);
      await mkdir(dirname(to), { recursive: true });
      await rm(to, { force: true });
      await copyFile(from, to, constants.COPYFILE_EXCL);
      // Electron's sandbox is set-user-ID in an installed package, which a copy must not be.
      await setMode(to, (await stat(from)).mode & 0o755);
    }
    await mkdir(join(folder, 'Settings'), { recursive: true, mode: 0o700 });
    if (reader) {
      await writeNewFile(readerPath, readerRules, operation, readFileSync(reader));
      await setMode(readerPath, 0o644);
    } else {
      operation.onNotice?.({ code: 'reader-not-built' });
    }
    if (!volume) return;
    await writeNewFile(launcherPath, launcherRules, operation, Buffer.from(launcher(root, volume)));
    await setMode(launcherPath, 0o755);
  });
  return folder;
}
