// A system's new password is tested before it replaces the old one. Until then it is in the backup header alone, so
// each of the two opens the volume.
import type { Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import type { Credentials } from '../format/credentials';
import { HEADER_BYTES, headerOffset, type HeaderCopy } from '../format/layout';
import { prepareNewCredentials, type ChangeRequest } from '../volume/change';
import { openVolume } from '../volume/gate';
import { replaceHeaders, sparePlaces } from '../volume/header-places';
import { sealHeaders } from '../volume/header-writing';
import type { Host } from '../volume/host';
import { attemptsOn, derivationsFor, searchWithCredentials, type OpenedHeader } from '../volume/unlock';

/** Opens that one copy of the header, or returns null. The caller wipes it. Throws as `searchWithCredentials` does. */
export function openHeaderCopy(
  host: Host,
  copy: HeaderCopy,
  credentials: Credentials,
  operation: Operation,
): Promise<OpenedHeader | null> {
  const stored = host.read(HEADER_BYTES, headerOffset('normal', copy, host.size));
  const attempts = attemptsOn([{ kind: 'normal', copy, stored }], derivationsFor(credentials));
  return searchWithCredentials(host, credentials, [attempts], operation);
}

/**
 * Writes the backup header under the new credentials, and leaves the primary one as it is. The current credentials have
 * to open the primary one. Throws as `changeCredentialsOn` does.
 */
export async function offerNewCredentials(
  host: Host,
  change: Omit<ChangeRequest, 'path'>,
  operation: Operation,
): Promise<void> {
  await using volume = await openVolume(
    host,
    change.current,
    { intent: 'change-credentials', kind: 'normal' },
    operation,
  );
  const { header, cipher, masterKeys } = volume.opened;
  const { password, derivation } = await prepareNewCredentials(volume, change);
  await withSecret(password, async () => {
    const sealing = { cipher, password, derivation, entropy: change.entropy };
    const places = await sparePlaces(volume);
    const sealed = await sealHeaders(header, masterKeys, places.length, sealing, operation);
    const passes = sealed.map((stored) => [stored]);
    await replaceHeaders(volume, places, passes, sealing);
  });
}
