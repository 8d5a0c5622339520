import fs from 'node:fs';
import { runPeer } from '../../core/filesystem/testing/peers';
import { mountAsUser, unmountAsUser } from '../../core/os/user-fuse';
import { DISK_FILE_NAME, openDisk, serveDiskFile, stopService } from '../../native/addon/disk';
import { release } from '../../native/addon/load';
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

/** A loop device over the server's own code, with no cipher. It shows what the way through FUSE costs by itself. */
async function loopWithoutCipher(box) {
  await box.shell('dd if=/dev/zero of=memory/bare bs=1M count=2048; mkdir served');
  const host = fs.openSync(box.path('memory/bare'), 'r+');
  const disk = openDisk(host, null, { start: 0, size: 2048 * MIB }, true);
  fs.closeSync(host);
  const { fd, lifeline } = await mountAsUser(box.path('served'), []);
  fs.closeSync(lifeline);
  const service = serveDiskFile(disk, fd);
  release(disk);
  box.cleanups.push(async () => {
    await unmountAsUser(box.path('served'), true);
    await stopService(service);
  });
  return box.loop(box.path('served', DISK_FILE_NAME), '--direct-io=on');
}

/** Mounts a new ext4 on `loop`, which reads as far ahead as `model` does until the benchmark ends. */
function mountExt4(box, folder, loop, model) {
  const readAheadOf = (device) => runPeer('blockdev', '--getra', device).trim();
  const earlier = readAheadOf(loop);
  box.cleanups.push(() => runPeer('blockdev', '--setra', earlier, loop));
  runPeer('blockdev', '--setra', readAheadOf(model), loop);
  runPeer('mkfs.ext4', '-q', '-E', 'nodiscard,lazy_itable_init=0', loop);
  box.mountOwn(folder, 'mount', loop);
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
  const { serverPid, device } = await box.mount(await box.create('memory/a.hc', 'ext4', '2G'), 'drive');
  mountExt4(box, 'plain', await plainLoop(box), device);
  mountExt4(box, 'bare', await loopWithoutCipher(box), device);
  const [plain, ours, bare] = await medians(
    7,
    ...['plain', 'drive', 'bare'].map((folder) => () => largeFile(box, folder)),
  );
  const comparing = (kind) => ({ unit: 'MiB/s', peer: plain[kind], peerName });
  yield { what: 'ext4, write 1 GiB with fsync', ours: ours.write, ...comparing('write'), atLeast: 0.8 };
  yield { what: 'ext4, cold read', ours: ours.read, ...comparing('read'), atLeast: 0.7 };
  yield { what: 'Limit: that write with no cipher', ours: bare.write, ...comparing('write') };
  yield { what: 'Limit: that read with no cipher', ours: bare.read, ...comparing('read') };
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
