// Test machines: Debian with Coffer's own packages, booted in QEMU. docs/contributing.md shows their use.
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { addAgent, packWithKernel, type Hardware } from './disk';
import { emulatorCommand } from './emulator';
import { SERVER } from './layers';
import { Machine } from './machine';
import { packagesOf } from './packages';
import { cachedSystem, onHost, type Layer, type Suite, type SystemTree } from './system-tree';

export { DESKTOP, SERVER } from './layers';
export { packagesOf } from './packages';
export type { Machine } from './machine';
export type { Shell } from './shell';

export const PASSWORD = 'correct-horse-battery-staple';
/** The command that opens the window, with the credentials that are quickest to derive. */
export const IN_WINDOW = `coffer --pim=1 --hash=sha512 --password=${PASSWORD}`;
export const COFFER = `${IN_WINDOW} --text --non-interactive`;
export const DISMOUNT = 'coffer --text --non-interactive --dismount';

export interface Plan {
  suite?: Suite;
  layers?: Layer[];
  /** Installed with apt: names of Debian's packages, and .deb files. By default, coffer-cli. */
  packages?: string[];
  /** Changes the system before it first boots. */
  prepare?(tree: SystemTree): unknown;
  kernelOptions?: string;
  /** Makes the machine's disks in `folder`. By default, `packWithKernel`. */
  pack?(tree: SystemTree, folder: string, kernelOptions?: string): Promise<Hardware>;
}

/**
 * Builds a machine and leaves it switched off. `remove` ends it and deletes its disks. Throws if a build step fails.
 */
export async function buildMachine(plan: Plan = {}): Promise<{ machine: Machine; remove(): Promise<void> }> {
  const { suite = 'trixie', layers = [SERVER], pack = packWithKernel } = plan;
  const [system, packages] = await Promise.all([
    cachedSystem(suite, ...layers),
    plan.packages ?? packagesOf('coffer-cli'),
  ]);
  const folder = fs.mkdtempSync(join(tmpdir(), 'coffer-machine-'));
  const removeFolder = async () => {
    await onHost('rm', '-rf', '--one-file-system', folder);
  };
  try {
    const tree = await system.copyTo(join(folder, 'tree'));
    await tree.install(...packages);
    addAgent(tree);
    await plan.prepare?.(tree);
    const machine = new Machine(folder, await emulatorCommand(), await pack(tree, folder, plan.kernelOptions));
    await tree.remove();
    return { machine, remove: () => machine.cutPower().finally(removeFolder) };
  } catch (error) {
    await removeFolder();
    throw error;
  }
}

/** Boots one machine before the tests of a file or `describe`, and removes it after them. Returns its getter. */
export function sharedMachine(plan: Plan | (() => Promise<Plan>)): () => Machine {
  let built: Awaited<ReturnType<typeof buildMachine>>;
  beforeAll(async () => {
    built = await buildMachine(typeof plan === 'function' ? await plan() : plan);
    await built.machine.boot();
  });
  afterAll(() => built?.remove());
  return () => built.machine;
}

/** Boots a machine for `use`, and removes it however that ends. */
export async function withMachine(plan: Plan, use: (machine: Machine) => Promise<void>): Promise<void> {
  const { machine, remove } = await buildMachine(plan);
  try {
    await machine.boot();
    await use(machine);
  } finally {
    await remove();
  }
}
