import { setTimeout as sleep } from 'node:timers/promises';
import { QUICK } from '../support/sandbox';
import { medians, peakMebibytes, secondsFor } from './measuring';

async function encrypt(box, path, mebibytes) {
  await box.shell(
    `dd if=/dev/zero of=${path} bs=1M count=${mebibytes} conv=fsync; /sbin/mkfs.ext4 -q -F -E nodiscard ${path} ${mebibytes - 17}M`,
  );
  const copy = await secondsFor(() => box.shell(`dd if=${path} of=${path}.copy bs=16M conv=fsync`));
  await box.shell(`rm ${path}.copy`);
  let memory = 0;
  const time = await secondsFor(async () => {
    const running = box.coffer(['--encrypt-in-place', path, ...QUICK]);
    while (running.child.exitCode === null) {
      memory = await Promise.resolve(running.child.pid)
        .then(peakMebibytes)
        .catch(() => memory);
      await sleep(20);
    }
    if ((await running).status !== 0) throw new Error((await running).stderr);
  });
  return { speed: mebibytes / time, copy: mebibytes / copy, memory };
}

export default async function* (box) {
  const [inMemory, onDisk] = await medians(
    3,
    () => encrypt(box, 'memory/image', 1024),
    () => encrypt(box, 'image', 1024),
  );
  const decrypt = await secondsFor(() => box.ok('--decrypt-in-place', 'image', ...QUICK));
  const large = await encrypt(box, 'image', 10_240);
  for (const [where, { speed, copy }] of Object.entries({
    '1 GiB on tmpfs': inMemory,
    '1 GiB on disk': onDisk,
    '10 GiB on disk': large,
  })) {
    yield {
      what: `Encrypt in place, ${where}`,
      unit: 'MiB/s',
      ours: speed,
      peer: copy,
      peerName: 'a copy with fsync',
      atLeast: 0.3,
    };
  }
  yield {
    what: 'Encrypt in place, peak resident at 10 GiB',
    unit: 'MiB',
    ours: large.memory,
    peer: onDisk.memory,
    peerName: 'at 1 GiB',
    atMost: 1.2,
  };
  yield {
    what: 'Decrypt in place, 1 GiB on disk',
    unit: 'MiB/s',
    ours: 1024 / decrypt,
    peer: onDisk.copy,
    peerName: 'a copy with fsync',
  };
}
