// Dismounts a volume for a tool that needs that, and afterwards mounts it again as it was.
import { chosenDirectoryOf, CofferError, type MountedVolume } from '../../../core/pure';
import { call } from '../frame/bridge';
import { openDialog } from '../frame/dialogs';
import { holdingPasswords } from '../frame/forgetting';
import { t } from '../frame/text';
import { EMPTY_DRAFT, isBlank, type CredentialsDraft, type Opened } from '../parts/credentials';
import { attempt, confirm } from '../parts/messages';
import { nameOf } from '../parts/volume-names';
import { dismount } from './dismounting';
import { draftFor } from './known-credentials';
import { defaultChoices } from './mounting';
import { checkMountable } from './path-checks';
import { unlock } from './unlocking';

/**
 * If the volume at `path` is mounted, offers to dismount it, and returns it as it was. `mountsAgain` picks the wording.
 * Throws 'cancelled' if it stays mounted.
 */
export async function offerToDismount(path: string, mountsAgain = true): Promise<MountedVolume | undefined> {
  const { mounted } = await call('recognize', path);
  if (!mounted) return undefined;
  const agreed = await confirm({
    message: t('main:dismountFirst'),
    detail: mountsAgain ? t('main:mountsAgain', { name: nameOf(mounted) }) : undefined,
  });
  if (!agreed || !(await dismount(mounted.slot))) throw new CofferError('cancelled');
  return mounted;
}

/**
 * Mounts `volume` again with the letter, folder and options that it had. It asks for the password, starting from
 * `draft`, unless `opened` belongs to the same volume. Throws what `unlock` throws.
 */
export async function mountAgain(volume: MountedVolume, draft: CredentialsDraft, opened?: Opened): Promise<void> {
  const { path, slot, label, readOnly, readOnlyCause, removable, noAdmin, type } = volume;
  if ((await call('recognize', path)).mounted) return;
  let choices = defaultChoices({
    slot,
    label,
    removable,
    noAdmin,
    readOnly: readOnly && !readOnlyCause,
    directory: chosenDirectoryOf(volume),
    deviceOnly: volume.directory === undefined,
    system: type === 'system',
  });
  if (type === 'outer') {
    // The hidden volume was protected, which takes its password again.
    const initial = { ...choices, protection: EMPTY_DRAFT };
    const chosen = await openDialog(() => import('../dialogs/credentials/MountOptionsDialog'), { initial });
    if (!chosen) return;
    choices = chosen;
  }
  const isSame = opened !== undefined && (opened.kind === 'hidden') === (type === 'hidden');
  const guess = isSame && !isBlank(opened.credentials) ? opened.credentials : undefined;
  // A cached or remembered password would open the outer volume in place of a hidden one.
  await unlock({ path, name: nameOf(volume), draft: guess ?? draft, guess, choices, useCache: type !== 'hidden' });
}

/**
 * Runs a tool on the dismounted volume at `path`, and gives it what its prompt starts with. A mounted volume is
 * dismounted for it if the user agrees, and is then mounted again however the tool ends. Throws 'cancelled' if it stays
 * mounted, and what `tool` throws.
 */
export async function withDismounted(
  path: string,
  tool: (initial: CredentialsDraft, wasHidden: boolean) => Promise<Opened | undefined>,
): Promise<void> {
  const initial = await draftFor(path);
  const volume = await offerToDismount(path);
  await holdingPasswords(async (forgotten) => {
    const opened = await attempt(async () => {
      await checkMountable(path);
      return tool(initial, volume?.type === 'hidden');
    });
    // After a lock of the session the volume stays dismounted.
    if (volume && !forgotten.aborted) await mountAgain(volume, initial, opened);
  });
}
