// Reserves a little space on the disk that holds a sparse container, to be released when that disk fills up. Another
// program may take the released space. But it is enough for a filesystem's last entries, so a dismount on a full disk
// seldom has to wait.
import { constants } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setReserve, type DiskHandle } from '../../native/addon/disk';
import { reserveSpace } from '../../native/addon/files';

const RESERVE_BYTES = 256 * 1024;
/** The flag, missing from Node, that opens a file with no name. The file is deleted when it is closed. */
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
