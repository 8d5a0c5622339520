// The pages that make a volume from a folder. Between them come the usual ones for the algorithm and the password.
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { cipherLabel, FILESYSTEMS, KDFS } from '../../../../../core/pure';
import { formatSize, type Text } from '../../../../text';
import { inspectLocation } from '../../../flows/path-checks';
import { reportFiles } from '../../../flows/volume-files';
import { call } from '../../../frame/bridge';
import { takeEntropy } from '../../../frame/entropy';
import { pickFolder, pickNewFile } from '../../../frame/pickers';
import { t } from '../../../frame/text';
import { confirming } from '../../../parts/confirming';
import { toCredentials } from '../../../parts/credentials';
import { PathField } from '../../../parts/fields';
import { Note } from '../../../parts/Note';
import { Randomness } from '../../../parts/Randomness';
import { Summary } from '../Summary';
import type { CreationPage, PageId, Props } from './draft';
import { heldOrAsked } from './held-credentials';

function Folder({ draft, update }: Props): ReactNode {
  const { t } = useTranslation('files');
  return (
    <>
      <PathField
        label={t('window.folder')}
        value={draft.folder}
        sources={[{ label: t('window.selectFolder'), pick: (near) => pickFolder(t('wizard:titles.folder'), near) }]}
        onChange={(folder) => update({ folder })}
      />
      <p>{t('window.folderPurpose')}</p>
      <Note>{t('window.folderStays')}</Note>
    </>
  );
}

async function afterFolder({ draft, update, work }: Props): Promise<PageId> {
  const { suggested, ...contents } = await work.run((watch) => call('examineFolder', { folder: draft.folder }, watch));
  update({ contents, suggested, path: draft.path === draft.suggested ? suggested : draft.path });
  return 'folderPlace';
}

function contentsRows({ draft }: Props, i18n: Text): [string, string][] {
  const { files, bytes, size, filesystem } = draft.contents!;
  return [
    [t('files:window.folder'), draft.folder],
    [t('files:window.files'), `${files.toLocaleString(i18n.language)} (${formatSize(i18n, bytes)})`],
    [t('files:window.volumeSize'), formatSize(i18n, size)],
    [t('wizard:format.filesystem'), FILESYSTEMS[filesystem]],
  ];
}

function Place(props: Props): ReactNode {
  const { t, i18n } = useTranslation('files');
  const { draft, update } = props;
  const pick = (near: string): Promise<string | undefined> => pickNewFile(t('wizard:titles.location'), near);
  return (
    <>
      <PathField
        label={t('main:path')}
        value={draft.path}
        sources={[{ label: t('main:commands.selectFile'), pick }]}
        onChange={(path) => update({ path })}
      />
      <Summary rows={contentsRows(props, i18n)} />
      <p>{t(draft.contents!.filesystem === 'exfat' ? 'window.choseExfat' : 'window.choseExt')}</p>
    </>
  );
}

async function afterPlace({ draft, update }: Props): Promise<PageId> {
  const { path, ...location } = await inspectLocation(draft.path);
  await call('checkFolderPlace', { path, folder: draft.folder });
  update({ path, location });
  return 'encryption';
}

function Copy(props: Props): ReactNode {
  const { t, i18n } = useTranslation('files');
  const { path, cipher, credentials } = props.draft;
  return (
    <>
      <Summary
        rows={[
          ...contentsRows(props, i18n),
          [t('dialogs:properties.location'), path],
          [t('main:columns.algorithm'), `${cipherLabel(cipher)}, ${KDFS[credentials.kdf!].shortLabel}`],
        ]}
      />
      <p>{t('window.readsBack')}</p>
      {!props.work.running && <Randomness />}
    </>
  );
}

async function copy({ draft, work }: Props): Promise<PageId | undefined> {
  const { path, folder, cipher, location } = draft;
  const credentials = await heldOrAsked(draft.credentials, path);
  const created = await confirming(['file-exists', 'device-not-confirmed'], 'wizard:format.destroy', (overwrite) =>
    work.run((watch) => {
      const request = { path, folder, cipher, overwrite, expectedDisk: location?.disk, entropy: takeEntropy() };
      return call('createFromFolder', { ...request, credentials: toCredentials(credentials) }, watch);
    }),
  );
  if (!created) return undefined;
  const { problems } = created.value;
  if (problems.length > 0) {
    await reportFiles(t('wizard:windows.folder'), { message: t('files:window.leftOut') }, problems);
  }
  await call('volumeReady', path);
  return 'created';
}

/** The pages of Encrypt a Folder. */
export const FOLDER_PAGES = {
  /** Asks for the folder, and looks through it. */
  folder: { title: () => 'folder', Body: Folder, isReady: ({ folder }) => folder !== '', next: afterFolder },
  /** Says what volume the folder takes, and asks where to put it. */
  folderPlace: { title: () => 'location', Body: Place, isReady: ({ path }) => path !== '', next: afterPlace },
  /** Sums up, and then makes the volume. */
  copy: { title: () => 'copy', Body: Copy, next: copy, nextLabel: () => 'create', stopLabel: 'abort' },
} satisfies Partial<Record<PageId, CreationPage>>;
