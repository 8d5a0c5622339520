import fs from 'node:fs';
import { largeFile, medians, peakMebibytes, secondsFor } from './measuring';

const peerName = 'exfat-fuse, unencrypted';

const mountOurs = async (box) => box.mount(await box.create('memory/a.hc', 'exfat', '2G'), 'drive', '--no-admin');

/** Mounts an unencrypted exFAT on `plain` with exfat-fuse, and returns its device. */
async function mountPeer(box) {
  await box.shell('dd if=/dev/zero of=memory/plain bs=1M count=2048');
  const loop = box.loop(box.path('memory/plain'));
  await box.shell(`/sbin/mkfs.exfat ${loop}`);
  box.mountOwn('plain', 'mount.exfat-fuse', loop);
  return loop;
}

export async function* large(box) {
  const loop = await mountPeer(box);
  await mountOurs(box);
  const coldPeer = () => largeFile(box, 'plain', `dd if=${loop} iflag=nocache count=0`);
  const [peer, ours] = await medians(5, coldPeer, () => largeFile(box, 'drive'));
  for (const kind of ['write', 'read']) {
    yield {
      what: `exFAT, ${kind} 1 GiB`,
      unit: 'MiB/s',
      ours: ours[kind],
      peer: peer[kind],
      peerName,
      atLeast: kind === 'write' ? 1.2 : 1,
    };
  }
}

/** Like a source tree: 60 folders of 50 files, of up to 8 KiB each. */
export async function* small(box) {
  for (let index = 0; index < 3000; index++) {
    const folder = box.path('memory/tree', `part ${index % 6}`, `folder ${index % 60}`);
    fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(`${folder}/small file ${index}.txt`, Buffer.alloc(1 + ((index * 2731) % 8192), index));
  }
  await box.shell('tar -C memory -cf memory/tree.tar tree');
  await mountPeer(box);
  await mountOurs(box);
  const turn = (folder) => async () => ({
    unpack: await secondsFor(() =>
      box.shell(`tar -C ${folder} --no-same-owner --no-same-permissions -xf memory/tree.tar; sync ${folder}`),
    ),
    walk: await secondsFor(() => box.shell(`find ${folder}/tree -printf '%s %T@\\n' > /dev/null`)),
    remove: await secondsFor(() => box.shell(`rm -r ${folder}/tree; sync ${folder}`)),
  });
  const [peer, ours] = await medians(5, turn('plain'), turn('drive'));
  for (const step of Object.keys(ours)) {
    yield {
      what: `exFAT, ${step} 3,000 small files`,
      unit: 's',
      ours: ours[step],
      peer: peer[step],
      peerName,
      atMost: 1,
    };
  }
}

export async function* crowded(box) {
  await mountOurs(box);
  const createFiles = (count) => async () => {
    const folder = fs.mkdtempSync(box.path('drive/many'));
    const create = () => {
      for (let index = 0; index < count; index++) fs.writeFileSync(`${folder}/file number ${index}`, '');
    };
    return { time: await secondsFor(create) };
  };
  const [few, many] = await medians(3, createFiles(5000), createFiles(50_000));
  yield {
    what: 'exFAT, create 50,000 files',
    unit: 's',
    ours: many.time,
    peer: few.time,
    peerName: '5,000 files',
    atMost: 15,
  };
}

export async function* memory(box) {
  for (const [filesystem, name] of [
    ['exfat', 'exFAT'],
    ['fat', 'FAT32'],
  ]) {
    const { serverPid } = await box.mount(
      await box.create('memory/b.hc', filesystem, '2T', '--dynamic', '--force'),
      'drive',
      '--no-admin',
    );
    await largeFile(box, 'drive');
    yield {
      what: `Server on 2 TiB of ${name}, peak resident`,
      unit: 'MiB',
      ours: peakMebibytes(serverPid),
      atMost: 200,
    };
    await box.ok('-d');
  }
}
