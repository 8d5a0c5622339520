// Copies of the kernels inside root. Their packages put them nowhere but in /boot, so a lost /boot could not be rebuilt.
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { listKernelFolder } from '../../os/kernel';
import { distribution } from '../distribution';
import { copyWithTime, isSameCopy } from '../files';
import { STATE_FOLDER } from './fingerprints';
import { hasModules, installedKernels } from './images';

export const SPARE_KERNELS = join(STATE_FOLDER, 'kernels');

const filesOf = (version: string): string[] =>
  [distribution.kernelPrefix, 'config-', 'System.map-'].map((prefix) => prefix + version);

/** Copies each installed kernel, and removes the copies of kernels that are gone. Throws the system's error. */
export function saveKernels(): void {
  for (const version of listKernelFolder(SPARE_KERNELS)) {
    if (!hasModules(version)) rmSync(join(SPARE_KERNELS, version), { recursive: true });
  }
  for (const version of installedKernels()) {
    mkdirSync(join(SPARE_KERNELS, version), { recursive: true });
    for (const name of filesOf(version)) {
      const from = join('/boot', name);
      const to = join(SPARE_KERNELS, version, name);
      if (existsSync(from) && !isSameCopy(from, to)) copyWithTime(from, to);
    }
  }
}

/** Puts back whatever /boot lacks of a kernel whose modules are installed. Throws the system's error. */
export function restoreKernels(): void {
  for (const version of listKernelFolder(SPARE_KERNELS).filter(hasModules)) {
    for (const name of filesOf(version)) {
      const from = join(SPARE_KERNELS, version, name);
      const to = join('/boot', name);
      if (existsSync(from) && !existsSync(to)) copyWithTime(from, to);
    }
  }
}
