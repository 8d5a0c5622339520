import { realpath } from 'node:fs/promises';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { logFailure } from '../base/debug-log';
import { stableDevicePath } from '../os/devices';

const TIMEOUT_MILLISECONDS = 2000;

/** Resolves the links in a path. If its disk is absent or does not answer in time, returns the path as it is. */
export async function followLinks(path: string): Promise<string> {
  const resolving = realpath(path).catch(logFailure('resolving the path of a volume'));
  const resolved = await Promise.race([resolving, sleep(TIMEOUT_MILLISECONDS, path, { ref: false })]);
  return resolved ?? path;
}

/** Returns the one name under which the settings know a volume, by whichever link or /dev name it is reached. */
export async function stablePathOf(path: string): Promise<string> {
  const real = await followLinks(resolve(path));
  return real.startsWith('/dev/') ? stableDevicePath(real) : real;
}
