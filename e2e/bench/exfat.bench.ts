import fs from 'node:fs';
import { largeFile, medians, peakMebibytes, secondsFor } from './measuring';

export default async function* (box) {
  await box.shell('dd if=/dev/zero of=memory/plain bs=1M count=2048');
  const loop = box.loop(box.path('memory/plain'));
  await box.shell(`/sbin/mkfs.exfat ${loop}`);
  box.mountOwn('plain', 'mount.exfat-fuse', loop);
  await box.mount(await box.create('memory/a.hc', 'exfat', '2G'), 'drive', '--no-admin');
  const coldPeer = () => largeFile(box, 'plain', `dd if=${loop} iflag=nocache count=0`);
  const [peer, ours] = await medians(5, coldPeer, () => largeFile(box, 'drive'));
  for (const kind of ['write', 'read'])
    yield {
      what: `exFAT, ${kind} 1 GiB`,
      unit: 'MiB/s',
      ours: ours[kind],
      peer: peer[kind],
      peerName: 'exfat-fuse, unencrypted',
      atLeast: 1,
    };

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
  await box.ok('-d');
  await box.shell('rm memory/a.hc');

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
