// Small volumes and plain images with one known file in them, which the system's own tools put there and read back.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { createVolume } from '../../core';
import { finishPendingJournal } from '../../core/filesystem/journal/pending';
import { memoryDevice } from '../../core/filesystem/testing/devices';
import { runPeer } from '../../core/filesystem/testing/peers';
import { blockDeviceOf } from '../../core/volume/disk';
import { openVolume } from '../../core/volume/gate';
import { familyOf } from '../support/damage';
import { MIB, PASSWORD } from '../support/sandbox';

export const credentialsWith = (password: string, more = {}) => ({
  password: Buffer.from(password),
  pim: 1,
  kdf: 'sha512',
  ...more,
});
export const CREDENTIALS = credentialsWith(PASSWORD);
export const HEADERS_BYTES = 256 * 1024;
export const FILESYSTEM_BYTES = 4 * MIB;
export const CONTENTS = randomBytes(200_000);

const MAKE = {
  fat(image, file) {
    runPeer('mkfs.fat', image);
    runPeer('mcopy', '-i', image, file, '::thesis');
  },
  ext(image, file) {
    runPeer('mke2fs', '-q', '-t', 'ext4', '-E', 'packed_meta_blocks=1', image);
    runPeer('debugfs', '-w', '-R', `write ${file} thesis`, image);
  },
  ntfs(image, file) {
    runPeer('mkntfs', '-q', '-F', '-Q', image);
    runPeer('ntfscp', image, file, 'thesis');
  },
};

const READ = {
  fat: (image, file) => runPeer('mcopy', '-n', '-i', image, '::thesis', file),
  ext: (image, file) => runPeer('debugfs', '-R', `dump thesis ${file}`, image),
  ntfs: (image, file) => runPeer('sh', '-c', 'ntfscat --force "$0" thesis > "$1"', image, file),
};

/** A filesystem that fills its image. */
export function plainImage(box, family: keyof typeof MAKE): string {
  const image = box.image('plain', FILESYSTEM_BYTES);
  fs.writeFileSync(box.path('thesis'), CONTENTS);
  MAKE[family](image, box.path('thesis'));
  return image;
}

/** A volume that holds exactly that image. */
export async function volumeAround(box, image: string): Promise<string> {
  const path = box.path('volume');
  const size = FILESYSTEM_BYTES + HEADERS_BYTES;
  await createVolume({ path, size, cipher: 'AES', filesystem: 'none', credentials: CREDENTIALS });
  await using volume = await openVolume(path, CREDENTIALS, { intent: 'format' }, {});
  await volume.withDisk((disk) => blockDeviceOf(disk).write(fs.readFileSync(image), 0));
  return path;
}

/** The known file, as the system's tools read it from a plain image. */
export function fileInImage(box, image: string): Buffer {
  const copy = box.path('read-back');
  fs.rmSync(copy, { force: true });
  READ[familyOf(image)](image, copy);
  return fs.readFileSync(copy);
}

/** The known file, from as much of the volume as its host still holds. */
export async function fileInVolume(box, path: string, credentials = CREDENTIALS): Promise<Buffer> {
  await using volume = await openVolume(path, credentials, { intent: 'examine' }, {});
  const { start, size } = volume.area;
  const bytes = Buffer.alloc(size);
  await volume.withDisk((disk) => blockDeviceOf(disk).read(bytes.subarray(0, volume.host.size - start), 0));
  // As the next mount would.
  const device = memoryDevice(bytes);
  await finishPendingJournal(device, async () => {});
  fs.writeFileSync(box.path('decrypted'), device.bytes);
  return fileInImage(box, box.path('decrypted'));
}
