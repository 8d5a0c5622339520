import { call, type Watch } from '../frame/bridge';
import { openDialog } from '../frame/dialogs';
import { takeEntropy } from '../frame/entropy';
import { holdingPasswords } from '../frame/forgetting';
import { pickFile, pickNewFile } from '../frame/pickers';
import { t } from '../frame/text';
import { confirming } from '../parts/confirming';
import { startingDraft, toCredentials, type CredentialsDraft, type Opened } from '../parts/credentials';
import { choose, confirm, tell } from '../parts/messages';
import { withWait } from '../parts/wait';

const askCredentials = (
  title: string,
  subject: string,
  initial: CredentialsDraft,
  open: (draft: CredentialsDraft, watch: Watch) => Promise<unknown>,
): Promise<CredentialsDraft | undefined> =>
  openDialog(() => import('../dialogs/credentials/PasswordDialog'), { title, subject, initial, open });

async function backUpUntil(
  path: string,
  initial: CredentialsDraft,
  isHidden: boolean,
  forgotten: AbortSignal,
): Promise<Opened | undefined> {
  const own = isHidden ? 'hidden' : 'normal';
  const askFor = (kind: 'normal' | 'hidden'): Promise<CredentialsDraft | undefined> =>
    askCredentials(t(`main:backup.${kind}`), path, kind === own ? initial : startingDraft(), (draft, watch) =>
      call('examineVolume', { path, kind, credentials: toCredentials(draft) }, watch),
    );
  const outer = await askFor('normal');
  if (!outer) return undefined;
  const opened: Opened = { credentials: outer, kind: 'normal' };
  const hasHidden = await confirm({
    message: t('main:backup.hasHidden'),
    detail: t('main:backup.hasHiddenDetail'),
    defaultNo: true,
  });
  if (forgotten.aborted) return undefined;
  const hidden = hasHidden ? await askFor('hidden') : undefined;
  if (hasHidden && !hidden) return opened;
  const file = await pickNewFile(t('main:commands.backupHeader'));
  if (!file || forgotten.aborted) return opened;
  const saved = await confirming(['file-exists'], 'common:replaceIt', (overwrite) =>
    withWait(
      t('main:backup.saving'),
      (watch) =>
        call(
          'backupHeaders',
          {
            path,
            file,
            overwrite,
            outer: toCredentials(outer),
            hidden: hidden && toCredentials(hidden),
            entropy: takeEntropy(),
          },
          watch,
        ),
      { subject: path },
    ),
  );
  if (saved) await tell({ kind: 'success', message: t('main:backup.done'), detail: t('main:backup.doneDetail') });
  return hidden && isHidden ? { credentials: hidden, kind: 'hidden' } : opened;
}

/**
 * Asks for the volume's credentials, a hidden volume's too, and a file, and saves a header backup there. `initial`
 * starts the prompt for the hidden volume if `isHidden`, and else the other. Throws if saving fails.
 */
export const backUpHeaders = (
  path: string,
  initial: CredentialsDraft,
  isHidden: boolean,
): Promise<Opened | undefined> => holdingPasswords((forgotten) => backUpUntil(path, initial, isHidden, forgotten));

/** Asks for a password, and restores the header that it opens. Undefined if the user gives up. */
async function restoreOne(
  path: string,
  file: string | undefined,
  initial: CredentialsDraft,
): Promise<Opened | undefined> {
  let opened: Opened | undefined;
  // The backup may be from before the key derivation was changed.
  await askCredentials(t('main:restore.password'), path, { ...initial, kdf: undefined }, async (draft, watch) => {
    const restored = await confirming(['backup-unverified'], 'common:goOn', (force) =>
      call('restoreHeader', { path, file, force, credentials: toCredentials(draft), entropy: takeEntropy() }, watch),
    );
    opened = restored && { credentials: draft, kind: restored.value.kind };
  });
  return opened;
}

/**
 * Asks where to restore from and for a password, restores that header, and offers to restore the other one. Failures
 * are shown in the prompt.
 */
export async function restoreHeader(path: string, initial: CredentialsDraft): Promise<Opened | undefined> {
  const source = await choose({
    kind: 'question',
    message: t('main:restore.question', { path }),
    detail: t('main:restore.detail'),
    choices: [
      { id: 'embedded', label: t('main:restore.embedded') },
      { id: 'file', label: t('main:restore.file') },
      { id: 'cancel', label: t('common:cancel') },
    ],
  });
  const file = source === 'file' ? await pickFile(t('main:commands.restoreHeader')) : undefined;
  if (source !== 'embedded' && !file) return undefined;
  const opened = await restoreOne(path, file, initial);
  if (!opened) return undefined;
  const { kind } = opened;
  // Nothing shows whether there is a hidden volume, so every user is offered the other header.
  const answer = await choose({
    kind: 'success',
    message: t(`common:restored.${kind}`),
    detail: t(`common:restored.${kind}Other`),
    choices: [
      { id: 'other', label: t('main:restore.other') },
      { id: 'ok', label: t('common:ok') },
    ],
    defaultChoice: 'ok',
  });
  const other = answer === 'other' ? await restoreOne(path, file, startingDraft()) : undefined;
  if (other) await tell({ kind: 'success', message: t(`common:restored.${other.kind}`) });
  return opened;
}
