import { MIB, PASSWORD } from '../support/sandbox';
import { largeFile, medians, peakMebibytes, secondsFor } from './measuring';

const peerName = 'plain loop device';

async function randomIo(box, device) {
  const result = {};
  for (const kind of ['read', 'write']) {
    const options =
      '--bs=4k --iodepth=16 --direct=1 --ioengine=libaio --size=1g --runtime=2 --time_based --output-format=json';
    result[kind] = JSON.parse(
      await box.shell(`fio --name=job --filename=${device} --rw=rand${kind} ${options}`),
    ).jobs[0][kind].iops;
  }
  return result;
}

async function plainLoop(box) {
  await box.shell('dd if=/dev/zero of=memory/plain bs=1M count=2048');
  return box.loop(box.path('memory/plain'));
}

export async function* format(box) {
  const [zeros, ours] = await medians(
    3,
    async () => ({
      time: await secondsFor(() => box.shell('dd if=/dev/zero of=memory/plain bs=1M count=2048 conv=fsync')).finally(
        () => box.shell('rm memory/plain'),
      ),
    }),
    async () => ({
      time: await secondsFor(() =>
        box.ok('-c', 'memory/a.hc', '--size=2G', '--filesystem=fat', '-p', PASSWORD),
      ).finally(() => box.shell('rm memory/a.hc')),
    }),
  );
  yield {
    what: 'Full format of 2 GiB',
    unit: 's',
    ours: ours.time,
    peer: zeros.time,
    peerName: 'writing zeros',
    atMost: 2,
  };
}

export async function* ext4(box) {
  const loop = await plainLoop(box);
  await box.shell(`/sbin/mkfs.ext4 -q -E nodiscard ${loop}`);
  box.mountOwn('plain', 'mount', loop);
  const { serverPid } = await box.mount(await box.create('memory/a.hc', 'ext4', '2G'), 'drive');
  const [plain, ours] = await medians(
    5,
    () => largeFile(box, 'plain'),
    () => largeFile(box, 'drive'),
  );
  yield {
    what: 'ext4, write 1 GiB with fsync',
    unit: 'MiB/s',
    ours: ours.write,
    peer: plain.write,
    peerName,
    atLeast: 0.75,
  };
  yield { what: 'ext4, cold read', unit: 'MiB/s', ours: ours.read, peer: plain.read, peerName, atLeast: 0.7 };
  yield { what: 'Server at 2 GiB, peak resident', unit: 'MiB', ours: peakMebibytes(serverPid), atMost: 100 };
}

export async function* random(box) {
  const loop = await plainLoop(box);
  const { device } = await box.mount(await box.create('memory/a.hc', 'none', '2G'), '--filesystem=none');
  const [plainRandom, ourRandom] = await medians(
    3,
    () => randomIo(box, loop),
    () => randomIo(box, device),
  );
  for (const kind of ['read', 'write']) {
    yield {
      what: `4 KiB random ${kind}, depth 16`,
      unit: 'IOPS',
      ours: ourRandom[kind],
      peer: plainRandom[kind],
      peerName,
      atLeast: 0.5,
    };
  }
}

export async function* memory(box) {
  const large = await box.mount(await box.create('memory/b.hc', 'ext4', String(20 * 1024 * MIB), '--dynamic'), 'drive');
  await largeFile(box, 'drive');
  yield { what: 'Server at 20 GiB, peak resident', unit: 'MiB', ours: peakMebibytes(large.serverPid), atMost: 100 };
}
