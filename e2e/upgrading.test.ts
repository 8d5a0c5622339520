// Volumes that stay mounted while Coffer is upgraded.
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { isMountPoint } from '../core/os/kernel';
import { ROOT } from '../scripts/lib/run.js';
import { buildRelease, install } from './support/earlier-release';
import { lacks } from './support/requirements';
import { isRunning, sandbox, type Sandbox } from './support/sandbox';
import { userSandbox } from './support/users';

const RELEASE_0_2 = '701f626';
const VOLUMES = [['ext4'], ['exfat'], ['ext4', '--no-admin']];

function rootSandbox(): Sandbox {
  const box = sandbox();
  box.command = [process.execPath, box.path('installed/dist/cli.cjs')];
  return box;
}

/** With the usual runtime folder, which both releases must agree on. */
function ordinarySandbox(): Sandbox {
  const box = userSandbox({ sudo: true });
  delete box.env.COFFER_RUNTIME_DIR;
  box.cleanups.push(async () => {
    await box.coffer(['-d', '--force']);
    await box.run('rm', ['-rf', '--one-file-system', `/tmp/coffer-${box.identity.uid}`]);
  });
  return box;
}

describe.skipIf(lacks('root', 'COFFER_RELEASES'))('volumes that release 0.2 has mounted', () => {
  let release: string;
  beforeAll(async () => {
    release = fs.mkdtempSync(join(tmpdir(), 'coffer-release-'));
    const remove = (): void => fs.rmSync(release, { recursive: true });
    await buildRelease(RELEASE_0_2, release).catch((error: unknown) => {
      remove();
      throw error;
    });
    return remove;
  }, 600_000);

  it.each([
    ['root', rootSandbox],
    ['an ordinary user', ordinarySandbox],
  ])('are listed and dismounted after an upgrade, by %s', async (_, makeSandbox) => {
    const box = makeSandbox();
    await install(release, box.path('installed'));
    for (const [index, [filesystem, ...options]] of VOLUMES.entries()) {
      await box.mount(await box.create(`${index}.hc`, filesystem), `drive${index}`, ...options);
      await box.shell(`echo before > drive${index}/file`);
    }
    const before = await box.list();
    expect(before).toHaveLength(VOLUMES.length);

    await install(ROOT, box.path('installed'));
    await box.shell('for drive in drive*; do echo after >> $drive/file; done');
    const traffic = { bytesRead: expect.any(Number), bytesWritten: expect.any(Number) };
    expect(await box.list()).toMatchObject(before.map((volume) => ({ ...volume, ...traffic })));
    await box.ok('-d', '0.hc');
    await box.ok('-d');
    expect(before.filter(({ serverPid, directory }) => isRunning(serverPid) || isMountPoint(directory))).toEqual([]);

    for (const [index, [, ...options]] of VOLUMES.entries()) {
      await box.mount(`${index}.hc`, `drive${index}`, ...options);
      expect(await box.shell(`cat drive${index}/file`)).toBe('before\nafter\n');
    }
  });
});
