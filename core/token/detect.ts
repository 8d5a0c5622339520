import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { debugLog } from '../base/debug-log';
import { TokenSession } from './session';

const MULTIARCH = `/usr/lib/${process.arch === 'arm64' ? 'aarch64' : 'x86_64'}-linux-gnu`;
const FOLDERS = [MULTIARCH, '/usr/lib64', '/usr/lib', '/usr/local/lib'];
const SUBFOLDERS = ['', 'pkcs11', 'softhsm'];

/** Hardware first. Loading a library runs it, so only well-known names in root's folders are tried. */
const NAMES = [
  'opensc-pkcs11.so',
  'libykcs11.so',
  'libeTPkcs11.so',
  'libeToken.so',
  'libIDPrimePKCS11.so',
  'libaetpkss.so',
  'librtpkcs11ecp.so',
  'libcoolkeypk11.so',
  'libtpm2_pkcs11.so',
  'libsofthsm2.so',
];
const PROBE_MILLISECONDS = 10_000;

async function countTokens(library: string): Promise<number> {
  const session = new TokenSession(library, async () => undefined, PROBE_MILLISECONDS);
  try {
    return (await session.tokens()).length;
  } catch (error) {
    debugLog('probing a token library', error);
    return -1;
  } finally {
    session.close();
  }
}

/** An installed library that sees a token, else one that at least starts. */
export async function detectTokenLibrary(): Promise<string | undefined> {
  const places = FOLDERS.flatMap((folder) => SUBFOLDERS.map((subfolder) => join(folder, subfolder)));
  const installed = NAMES.flatMap((name) => places.map((place) => join(place, name))).filter(existsSync);
  // The unversioned name is the one that survives an upgrade, so links serve only to spot repeats.
  const targets = installed.map((path) => realpathSync(path));
  const libraries = installed.filter((_, index) => targets.indexOf(targets[index]) === index);
  const counts = await Promise.all(libraries.map(countTokens));
  return libraries[counts.findIndex((count) => count > 0)] ?? libraries[counts.indexOf(0)];
}
