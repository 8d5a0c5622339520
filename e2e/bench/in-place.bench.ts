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

const encryptionRow = (where, { speed, copy }) => ({
  what: `Encrypt in place, ${where}`,
  unit: 'MiB/s',
  ours: speed,
  peer: copy,
  peerName: 'a copy with fsync',
  atLeast: 0.3,
});

const bothWays = (path, where) =>
  async function* (box) {
    const [figures] = await medians(3, async () => ({
      ...(await encrypt(box, path, 1024)),
      back: 1024 / (await secondsFor(() => box.ok('--decrypt-in-place', path, ...QUICK))),
    }));
    yield encryptionRow(where, figures);
    yield {
      what: `Decrypt in place, ${where}`,
      unit: 'MiB/s',
      ours: figures.back,
      peer: figures.speed,
      peerName: 'encrypting in place',
      atLeast: 0.7,
    };
  };

export const tmpfs = bothWays('memory/image', '1 GiB on tmpfs');
export const disk = bothWays('image', '1 GiB on disk');

export async function* large(box) {
  const small = await encrypt(box, 'image', 1024);
  const figures = await encrypt(box, 'image', 10_240);
  yield encryptionRow('10 GiB on disk', figures);
  yield {
    what: 'Encrypt in place, peak resident at 10 GiB',
    unit: 'MiB',
    ours: figures.memory,
    peer: small.memory,
    peerName: 'at 1 GiB',
    atMost: 1.2,
  };
}
