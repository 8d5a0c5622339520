// A dismount gives back every loop device, mount, descriptor and process.
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { dismountVolume, mountVolume } from '../core';
import { runPeer } from '../core/filesystem/testing/peers';
import { lacks } from './support/requirements';
import { MIB, sandbox } from './support/sandbox';
import { CREDENTIALS, processesOf, shareRuntimeFolder } from './support/servers';

describe.skipIf(lacks('root'))('a dismount', () => {
  it('leaks nothing in 200 rounds', async () => {
    const box = sandbox();
    const paths = [await box.create('a.hc', 'ext4'), await box.create('b.hc', 'fat')];
    shareRuntimeFolder(box);
    const cycle = async (count) => {
      for (let turn = 0; turn < count; turn++) {
        const { slot } = await mountVolume({ path: paths[turn % 2], credentials: CREDENTIALS });
        await dismountVolume(slot);
      }
      await sleep(200);
      return [
        fs.readdirSync('/proc/self/fd').length,
        runPeer('losetup', '-a'),
        fs.readFileSync('/proc/self/mountinfo', 'utf8'),
        processesOf(box),
      ];
    };
    const before = await cycle(10);
    const { rss } = process.memoryUsage();
    expect(await cycle(200)).toEqual(before);
    expect(process.memoryUsage().rss - rss).toBeLessThan(64 * MIB);
  });

  it.each(['server', 'guard', 'server|guard'])('frees the letter after the %s is killed', async (victims) => {
    const box = sandbox();
    const { device } = await box.mount(await box.create('a.hc', 'ext4'), '--slot=M');
    const pids = processesOf(box).filter((pid) =>
      new RegExp(victims).test(fs.readFileSync(`/proc/${pid}/comm`, 'utf8')),
    );
    expect(pids).toHaveLength(victims.split('|').length);
    for (const pid of pids) process.kill(Number(pid), 'SIGKILL');
    expect(await box.list()).toMatchObject([{ drive: 'M', lost: victims !== 'guard' }]);
    await box.ok('-d', '--slot=M');
    expect([fs.existsSync('/media/root/M'), runPeer('losetup', '-a').includes(`${device}:`)]).toEqual([false, false]);
    await box.mount('a.hc', '--slot=M');
  });
});
