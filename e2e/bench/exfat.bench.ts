import fs from 'node:fs';
import { largeFile, medians, peakMebibytes, secondsFor, smallFiles, smallFilesArchive } from './measuring';

const peerName = 'exfat-fuse, unencrypted';
/** How often tar waits for the driver while it unpacks the 3,000 files, as counted by the kernel's FUSE tracepoint. */
const UNPACKING_REQUESTS = 16_400;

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
  const coldPeer = () => largeFile(box, 'plain', { dropMore: `dd if=${loop} iflag=nocache count=0` });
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

/** The last rows show the limit: what the programs take by themselves, and a request for which the driver does nothing. */
export async function* small(box) {
  const archive = await smallFilesArchive(box, 3000);
  await mountPeer(box);
  const { directory } = await mountOurs(box);
  const turns = ['plain', 'drive', 'memory'].map((folder) => () => smallFiles(box, folder, archive));
  const [peer, ours, least] = await medians(9, ...turns);
  const comparing = (step) => ({ unit: 's', peer: peer[step], peerName });
  for (const step of Object.keys(ours)) {
    yield { what: `exFAT, ${step} 3,000 small files`, ours: ours[step], ...comparing(step), atMost: 0.7 };
  }
  for (const step of Object.keys(least)) {
    yield { what: `Limit: ${step} them on tmpfs`, ours: least[step], ...comparing(step) };
  }
  const askOften = () => {
    for (let count = 0; count < UNPACKING_REQUESTS; count++) fs.statfsSync(directory);
  };
  const [empty] = await medians(5, async () => ({ time: await secondsFor(askOften) }));
  yield { what: 'Limit: as many empty requests as in unpacking', ours: empty.time, ...comparing('unpack') };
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
