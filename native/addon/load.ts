import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** An opaque reference to a native object. */
export type Handle<Kind extends string> = { readonly nativeKind: Kind };

function findInstallRoot(): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, 'package.json')) && folder !== dirname(folder)) folder = dirname(folder);
  return folder;
}

const installRoot = findInstallRoot();

/** The path of a file in Coffer's installation. */
export const installedFile = (...parts: string[]): string => join(installRoot, ...parts);

/** A file that the build made, whether this code runs bundled or from source. */
export const builtFile = (...parts: string[]): string => installedFile('dist', ...parts);

let loaded: unknown;

/** The native module, loaded on first use and typed by the caller as the part that it binds. */
export function addon<Part>(): Part {
  loaded ??= createRequire(import.meta.url)(builtFile('native', 'coffer.node'));
  return loaded as Part;
}

/** Gives up JavaScript's share of a native object. Releasing twice is harmless. */
export const release = (handle: Handle<string>): void =>
  addon<{ release(handle: Handle<string>): void }>().release(handle);

/** Returns an object from which the native module's functions can be destructured. The first call loads the module. */
export const bound = <Part extends object>(): Part =>
  new Proxy({} as Part, {
    get:
      (_, name) =>
      (...args: unknown[]) =>
        addon<Record<string | symbol, (...args: unknown[]) => unknown>>()[name](...args),
  });
