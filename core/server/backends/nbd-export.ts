import { lstatSync } from 'node:fs';
import { serveNbd } from '../../../native/addon/disk';
import { listenUnix } from '../../../native/addon/system';
import { CofferError, errnoOf, fileError } from '../../base/errors';
import { Attachment } from '../attachment';
import { blockSizeOf } from '../mount-options';
import type { Backend } from './backend';

async function exportOverNbd(attachment: Attachment): Promise<void> {
  const path = attachment.spec.options.nbdSocket!;
  if (lstatSync(path, { throwIfNoEntry: false })) throw new CofferError('file-exists', { path });
  let listener: number;
  try {
    listener = listenUnix(path, false);
  } catch (error) {
    throw errnoOf(error) === 'ENAMETOOLONG'
      ? new CofferError('socket-path-too-long', { path })
      : fileError(error, path);
  }
  attachment.note({ nbdSocket: path });
  attachment.services.push(serveNbd(attachment.disk, listener, blockSizeOf(attachment.spec.facts.sectorSize)));
}

/**
 * Serves the disk to NBD clients on a Unix socket, and makes no device or mount. Attaching throws 'file-exists',
 * 'socket-path-too-long' or another file error.
 */
export const nbdExport: Backend = { suits: ({ spec }) => spec.options.nbdSocket !== undefined, attach: exportOverNbd };
