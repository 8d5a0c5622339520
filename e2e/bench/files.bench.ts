// A folder in, files out and an unchanged backup, each beside what a user would do with mounts.
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { QUICK } from '../support/sandbox';
import { secondsFor, timeAndMemory } from './measuring';

const MEMORY_LIMIT = 300;

const WORKLOADS = {
  small: {
    title: '100,000 small files',
    async make(box) {
      for (let folder = 0; folder < 400; folder++) {
        fs.mkdirSync(box.path(`memory/files/${folder}`), { recursive: true });
        for (let file = 0; file < 250; file++) {
          fs.writeFileSync(box.path(`memory/files/${folder}/file-${file}.txt`), Buffer.alloc(1 + 16 * file, file));
        }
      }
    },
  },
  large: {
    title: '2 GiB of large files',
    make: (box) =>
      box.shell(
        `cd memory; mkdir files; head -c 256M /dev/urandom > files/0; for copy in 1 2 3 4 5 6 7; do cp files/0 files/$copy; done`,
      ),
  },
};

/** The time to mount the volumes on folders of their names plus ".drive", run the script and dismount. */
function withMounts(box, volumes, script) {
  return secondsFor(async () => {
    for (const volume of volumes) {
      fs.mkdirSync(box.path(`${volume}.drive`), { recursive: true });
      await box.ok(volume, `${volume}.drive`, ...QUICK);
    }
    await box.shell(script);
    await box.ok('--dismount');
  });
}

const comparing = (workload, filesystem) =>
  async function* (box) {
    const { title, make } = WORKLOADS[workload];
    const memory = [];
    async function timed(...args) {
      const figures = await timeAndMemory(box, [...args, ...QUICK]);
      memory.push(figures.memory);
      return figures.seconds;
    }
    const row = (what, ours, peer, peerName) => ({
      what: `${what}, ${title}, ${filesystem}`,
      unit: 's',
      ours,
      peer,
      peerName,
      atMost: 1,
    });
    await make(box);

    const creation = await timed('--create', 'memory/ours', '--from=memory/files', `--filesystem=${filesystem}`);
    // The peer's volume gets the size that Coffer chose, or more where its usual clusters and inodes need that.
    const { size } = fs.statSync(box.path('memory/ours'));
    const peerSize = workload === 'small' ? { exfat: 3600, ext4: 1800 }[filesystem] * 2 ** 20 : size;
    // The files and both volumes would not fit into memory together.
    await box.shell('mv memory/ours ours');
    const fill = await secondsFor(() => box.create('memory/peer', filesystem, String(size)));
    if (peerSize > size) await box.create('memory/peer', filesystem, String(peerSize), '--force', '--quick');
    const copying = await withMounts(box, ['memory/peer'], 'cp -r memory/files/. memory/peer.drive');
    yield row('A folder in', creation, fill + copying, 'create, mount and cp -r');
    await box.shell('rm -r memory/peer memory/files; mv ours memory/ours');

    const extraction = await timed('--extract', 'memory/ours', 'memory/out');
    await box.shell('rm -r memory/out');
    yield row(
      'Files out',
      extraction,
      await withMounts(box, ['memory/ours'], 'cp -r memory/ours.drive memory/out'),
      'mount and cp -r',
    );
    await box.shell('rm -r memory/out');

    // Files that were written within two seconds of a run are compared byte by byte at the next one.
    await sleep(2000);
    await timed('--backup', 'memory/ours', 'memory/backup');
    const unchanged = await timed('--backup', 'memory/ours', 'memory/backup');
    const rsync = await withMounts(
      box,
      ['memory/ours', 'memory/backup'],
      'rsync -a memory/ours.drive/ memory/backup.drive',
    );
    yield row('An unchanged backup', unchanged, rsync, 'two mounts and rsync -a');
    yield {
      what: `Peak resident of these, ${title}, ${filesystem}`,
      unit: 'MiB',
      ours: Math.max(...memory),
      atMost: MEMORY_LIMIT,
    };
  };

export const smallExfat = comparing('small', 'exfat');
export const smallExt4 = comparing('small', 'ext4');
export const largeExfat = comparing('large', 'exfat');
export const largeExt4 = comparing('large', 'ext4');
