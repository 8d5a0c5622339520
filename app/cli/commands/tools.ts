import { resolve } from 'node:path';
import { benchmarkCiphers, benchmarkHashes, benchmarkKdfs, cpuInfo, importFromVeraCrypt, KDFS } from '../../../core';
import { runSelfTests, setUpTravelerDisk } from '../../../core';
import { findElectron } from '../electron';
import type { Session } from '../session';
import { print } from '../terminal';
import { readKdf, readKeyfiles, readNumber } from '../values';
import { givenMountOptions } from './mount';

/** Runs --test: checks the algorithms against known answers. Throws if one fails. */
export async function test(session: Session): Promise<void> {
  await runSelfTests();
  print(session.t('common:selfTestsPassed'));
}

/**
 * Runs --benchmark: measures the ciphers, hashes and key derivations, and prints tables or JSON. Throws
 * 'benchmark-out-of-range' for a bad --threads.
 */
export async function benchmark(session: Session): Promise<void> {
  const cpu = cpuInfo();
  const { signal } = session.operation;
  const threads = session.read('threads', readNumber) ?? cpu.cores;
  const show = (name: string, ...cells: (number | string)[]): void => {
    const texts = cells.map((cell) => (typeof cell === 'number' ? cell.toFixed(0) : cell).padStart(16));
    if (!session.has('json')) print(name.padEnd(30) + texts.join(''));
  };
  const heading = (...keys: string[]): void => show(...(keys.map((key) => session.t(`benchmark.${key}`)) as [string]));

  heading('cipher', 'encrypt', 'decrypt');
  const ciphers = await benchmarkCiphers({ signal, threads, onRow: (row) => show(row.name, row.encrypt, row.decrypt) });
  heading('hash', 'speed');
  const hashes = await benchmarkHashes({ signal, onRow: (row) => show(KDFS[row.name].shortLabel, row.speed) });
  heading('kdf', 'time');
  const kdfs = await benchmarkKdfs({ signal, onRow: (row) => show(KDFS[row.name].label, row.milliseconds) });
  if (session.has('json')) print(JSON.stringify({ cpu, threads, ciphers, hashes, kdfs }, undefined, 2));
}

/**
 * Runs --save-preferences: stores the given options as the defaults. Throws a file error if the settings cannot be
 * written.
 */
export async function savePreferences(session: Session): Promise<void> {
  const options = givenMountOptions(session);
  const keyfiles = session.read('keyfiles', readKeyfiles);
  const library = session.value('token-lib');
  const modes = session.has('mount-options') && {
    mountReadOnly: options.readOnly === true,
    mountRemovable: options.removable === true,
    preserveTimestamps: !options.updateTimestamps,
    hideWrites: options.updateTimestamps === false,
    allowTrim: options.allowTrim === true,
  };
  session.store.updatePreferences({
    ...modes,
    filesystemOptions: session.value('fs-options'),
    noAdmin: options.noAdmin,
    backend: options.backend,
    openAfterMount: session.has('explore') || undefined,
    defaultKdf: session.read('hash', readKdf),
    defaultTrueCrypt: session.has('truecrypt') || undefined,
    legacyPasswordLength: session.has('legacy-password-maxlength') || undefined,
    tokenLibrary: library && resolve(library),
    useKeyfiles: keyfiles && keyfiles.length > 0,
  });
  if (keyfiles) session.store.saveDefaultKeyfiles(keyfiles);
}

/**
 * Runs --import-settings: merges VeraCrypt's settings into Coffer's, and prints a summary. Throws what
 * `importFromVeraCrypt` throws.
 */
export async function importSettings(session: Session): Promise<void> {
  const summary = importFromVeraCrypt(session.store, session.invocation.operands[0]);
  print(session.t('common:imported.summary', { ...summary }));
  if (summary.windowsPaths.length > 0) {
    session.warn(session.t('common:imported.windowsPaths', { paths: summary.windowsPaths.join(', ') }));
  }
  if (summary.ignoredKeys.length > 0) {
    session.warn(session.t('common:imported.ignored', { keys: summary.ignoredKeys.join(', ') }));
  }
}

/** Runs --traveler-disk: copies a portable Coffer into a folder. Throws what `setUpTravelerDisk` throws. */
export async function travelerDisk(session: Session): Promise<void> {
  const root = resolve(await session.operand('folder'));
  const path = session.invocation.operands[1];
  const { slot, readOnly } = givenMountOptions(session);
  const volume = path ? { path: resolve(path), slot, readOnly, explore: session.has('explore') } : undefined;
  const folder = await setUpTravelerDisk(
    { root, electron: (await findElectron()).executable, volume },
    session.operation,
  );
  session.report('created', { path: folder });
}
