import { execFile, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { promisify } from 'node:util';

const named = (variable) => () => existsSync(process.env[variable] ?? '');

const REQUIREMENTS = {
  root: () => process.getuid() === 0,
  /** It fetches the compiler for a release. */
  micromamba: () => !spawnSync('micromamba', ['--version']).error,
  /** A program that runs a shell command under a stock kernel: PROGRAM WORK_DIR COMMAND. */
  COFFER_KERNEL_GUEST: named('COFFER_KERNEL_GUEST'),
  /** The full set of VeraCrypt-made volumes, of which e2e/fixtures/veracrypt is a part. */
  COFFER_VERACRYPT_VOLUMES: named('COFFER_VERACRYPT_VOLUMES'),
  /** A folder for each earlier release, with what it stored. */
  COFFER_RELEASES: named('COFFER_RELEASES'),
  /** The cryptsetup project's tcrypt-images folder. */
  COFFER_TCRYPT_IMAGES: named('COFFER_TCRYPT_IMAGES'),
};

/** For `skipIf`: true when this machine lacks one of `needs`. In CI nothing may be missing. */
export function lacks(...needs: (keyof typeof REQUIREMENTS)[]) {
  const missing = needs.filter((need) => !REQUIREMENTS[need]());
  if (missing.length === 0) return false;
  if (process.env.CI) throw new Error(`CI must provide ${missing.join(' and ')}`);
  console.warn(`Skipping tests that need ${missing.join(' and ')}.`);
  return true;
}

/** Runs a shell script as root in the guest, in `folder`, and returns what it printed. */
export async function inGuest(folder, script, seconds = 280) {
  try {
    const env = { ...process.env, GUEST_SECONDS: process.env.GUEST_SECONDS ?? String(seconds) };
    return (await promisify(execFile)(process.env.COFFER_KERNEL_GUEST, [folder, `set -e\n${script}`], { env })).stdout;
  } catch (error) {
    throw new Error(`The guest failed:\n${error.stdout}\n${error.stderr}`, { cause: error });
  }
}
