// Suspending to memory while programs write to mounted volumes.
import { expect, it } from 'vitest';
import { lacks } from '../support/requirements';
import { DISMOUNT, withMachine } from './rig';
import { createAndMount, mount, THOROUGH, volumeNamed, Writer } from './volumes';

const SLEEPS = THOROUGH ? 20 : 2;
const VOLUMES = [
  volumeNamed('ext4', 'ext4'),
  volumeNamed('fat', 'fat'),
  volumeNamed('no-rights-ext4', 'ext4', '--no-admin'),
  ...(THOROUGH ? [volumeNamed('no-rights-fat', 'fat', '--no-admin')] : []),
];
const SERVICE_VOLUMES = THOROUGH ? [volumeNamed('of-a-service', 'ext4')] : [];

it.skipIf(lacks('root'))(`Debian 13 sleeps ${SLEEPS} times while programs write to volumes`, () =>
  withMachine({}, async (machine) => {
    const user = await machine.login();
    expect(await user.run('ls /usr/lib/x86_64-linux-gnu')).not.toMatch(/libX|libxcb|libgtk|libfuse3\.so\.3$/m);
    const all = [...VOLUMES, ...SERVICE_VOLUMES];
    for (const volume of all) await createAndMount(user, volume);
    expect(await user.run('findmnt -no FSTYPE fat')).toBe('vfat');

    const writers = all.map(({ directory }) => new Writer(user, directory));
    for (const [index, writer] of writers.entries()) {
      await writer.start(index < VOLUMES.length ? undefined : 'sudo systemd-run --uid=tester');
    }
    for (let sleeps = 0; sleeps < SLEEPS; sleeps++) {
      await machine.sleep();
      for (const writer of writers) await writer.waitForProgress();
    }
    expect(await user.run('cat /sys/power/suspend_stats/{success,fail}')).toBe(`${SLEEPS}\n0`);

    for (const writer of writers) await writer.stop();
    await user.run(DISMOUNT);
    for (const volume of all) await mount(user, volume);
    for (const writer of writers) await writer.expectNothingLost();
  }),
);
