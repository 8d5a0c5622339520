// A little room on the host of a sparse container. It guarantees nothing, since whoever fills the disk may take it once
// it is released. But it is enough for a filesystem's last entries, so a dismount on a full disk seldom has to wait.
import { constants } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setReserve, type DiskHandle } from '../../native/addon/disk';
import { reserveSpace } from '../../native/addon/files';

const RESERVE_BYTES = 256 * 1024;
/** Node has no name for it. The file has none either, and goes with the process. */
const O_TMPFILE = 0o20000000 | constants.O_DIRECTORY;

/** Sets room aside on the disk of the container at `path`. Throws if the folder cannot take a nameless file. */
export async function setRoomAside(disk: DiskHandle, path: string): Promise<void> {
  const file = await open(dirname(path), O_TMPFILE | constants.O_RDWR, 0o600);
  try {
    await reserveSpace(file.fd, 0, RESERVE_BYTES);
    setReserve(disk, file.fd);
  } finally {
    await file.close();
  }
}
