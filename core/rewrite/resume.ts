// Resuming an encryption, decryption, re-encryption or resize that was paused or interrupted. The volume records which.
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import type { Credentials } from '../format/credentials';
import { lockHost, openVolumeOn, type HostSource } from '../volume/gate';
import { finishPlainJournal } from '../volume/gate/interrupted';
import { resumeConversionOf } from './in-place';
import type { Direction } from './progress';
import { resumeReencryption, type HiddenVolumeChoices } from './reencrypt';

export interface ResumeRequest extends HiddenVolumeChoices {
  path: string;
  credentials: Credentials;
  /** Needed only for a conversion that VeraCrypt began, because VeraCrypt does not record the direction. */
  direction?: Direction;
}

/**
 * What was finished. 'resize' may also have been taken back. 'plain-shrink' is the shrink that comes before an
 * encryption, which has stored no password yet and so has to be started again.
 */
export type Resumed = Direction | 'reencrypt' | 'resize' | 'plain-shrink';

/**
 * Finishes or rolls back the interrupted work on a volume, and returns what that work was. Throws 'nothing-to-resume'
 * if there is none, and the errors of `openVolume`, `resumeReencryption` and `resumeConversionOf`.
 */
export async function resumeOn(
  source: HostSource,
  request: Omit<ResumeRequest, 'path'>,
  operation: Operation,
): Promise<Resumed> {
  using lock = await lockHost(source, { intent: 'resume', updateTimestamps: true }, operation);
  // An encryption first shrinks the filesystem, while the disk is not a volume yet and so needs no password.
  if (await finishPlainJournal(lock.host)) return 'plain-shrink';
  // Opening a volume also finishes or rolls back an interrupted resize, and sets `wasInterrupted` if it did.
  // The spare header is tried too, because for most of a conversion it is the only one.
  await using volume = await openVolumeOn(lock, request.credentials, { kind: 'normal', backupHeader: 'also' });
  if (volume.opened.header.reencrypting) {
    await resumeReencryption(volume, request);
    return 'reencrypt';
  }
  const direction = await resumeConversionOf(volume, request);
  if (direction) return direction;
  if (volume.wasInterrupted) return 'resize';
  throw new CofferError('nothing-to-resume');
}

/** As `resumeOn`, for the volume at `request.path`. */
export function resumeVolume(request: ResumeRequest, operation: Operation = {}): Promise<Resumed> {
  return resumeOn(request.path, request, operation);
}
