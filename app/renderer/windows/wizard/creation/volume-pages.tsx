// How the volume is encrypted, how large it is, and what opens it.
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { CofferError, MIN_HIDDEN_BYTES, MIN_OUTER_BYTES } from '../../../../../core/pure';
import {
  acceptNewCredentials,
  NewPasswordFields,
  passwordsAgree,
} from '../../../dialogs/credentials/NewPasswordFields';
import { call } from '../../../frame/bridge';
import { t } from '../../../frame/text';
import { isBlank } from '../../../parts/credentials';
import { Hint } from '../../../parts/layout';
import { confirm } from '../../../parts/messages';
import { Note } from '../../../parts/Note';
import { Encryption, Pim } from '../common-pages';
import { isSize, SizeField } from '../SizeField';
import {
  dataBytesOf,
  roleOf,
  sizeOf,
  takesWholeDevice,
  usageOf,
  type CreationPage,
  type Draft,
  type PageId,
  type Props,
} from './draft';

/** Above this share of the free space, the outer volume's later files would soon reach the hidden one. */
const ROOMY_SHARE = 0.85;

function Size({ draft, update }: Props): ReactNode {
  const { t } = useTranslation('wizard');
  const { room, location } = draft;
  if (takesWholeDevice(draft)) return <p>{t('size.device', { size: sizeOf(draft) })}</p>;
  return (
    <>
      <SizeField label={t('main:columns.size')} value={draft.size} onChange={(size) => update({ size })} />
      <p>{room ? t('size.maximum', { maximum: room.maximum }) : t('size.free', { free: location?.free })}</p>
      {room?.measured === false && <Note warning>{t('size.unmeasured')}</Note>}
      {roleOf(draft) === 'normal' && <Hint>{t('size.hint')}</Hint>}
    </>
  );
}

async function afterSize({ draft, update }: Props): Promise<PageId | undefined> {
  const { room, path, location } = draft;
  const size = sizeOf(draft);
  const minimum = { normal: 0, outer: MIN_OUTER_BYTES, hidden: MIN_HIDDEN_BYTES }[roleOf(draft)];
  if (size < minimum) throw new CofferError('size-too-small', { size, minimum });
  if (room && size > room.maximum) throw new CofferError('hidden-too-large', { size, maximum: room.maximum });
  if (
    room &&
    size > room.maximum * ROOMY_SHARE &&
    !(await confirm({ kind: 'warning', message: t('wizard:size.crowded'), detail: t('common:goOn') }))
  ) {
    return undefined;
  }
  if (room || takesWholeDevice(draft)) return 'password';
  const offersDynamic = size > location!.free && !draft.withHidden;
  await call('checkNewSize', { path, size, fill: offersDynamic ? 'dynamic' : 'full' });
  if (offersDynamic) {
    const message = t('errors:errors.not-enough-space.problem', { size, free: location!.free });
    if (!(await confirm({ kind: 'warning', message, detail: t('wizard:size.offerDynamic'), defaultNo: true }))) {
      return undefined;
    }
    update({ fill: 'dynamic' });
  }
  return 'password';
}

function Password({ draft, update }: Props): ReactNode {
  const { t } = useTranslation('wizard');
  return (
    <>
      <NewPasswordFields value={draft.credentials} onChange={(credentials) => update({ credentials })} />
      <Note>{t(draft.withHidden ? `password.${roleOf(draft)}` : 'password.recoverable')}</Note>
    </>
  );
}

/**
 * Puts the possible filesystems into the draft, and returns the Format page. What the user chose on an earlier visit to
 * that page is kept where it is still possible.
 */
async function toFormat({ draft, update }: Props): Promise<PageId> {
  const { choices, preferred } = await call('offerFilesystems', {
    dataBytes: dataBytesOf(draft),
    sectorSize: draft.location?.device?.sectorSize,
  });
  const isOuter = roleOf(draft) === 'outer';
  const usable = choices.filter(({ name, obstacle }) => !obstacle && !(isOuter && name === 'none'));
  const keeps = draft.filesystemChosen && usable.some(({ name }) => name === draft.filesystem);
  const filesystem = keeps ? draft.filesystem : preferred[usageOf(draft)];
  const clusterSizes = choices.find(({ name }) => name === filesystem)!.clusterSizes;
  const fill = draft.fill === 'dynamic' && (isOuter || takesWholeDevice(draft)) ? 'full' : draft.fill;
  update({
    choices,
    preferred,
    filesystem,
    fill,
    clusterBytes: clusterSizes.find((size) => size === draft.clusterBytes),
  });
  return 'format';
}

function afterCredentials(props: Props): Promise<PageId> | PageId {
  if (props.draft.task === 'folder') return 'copy';
  return props.draft.task === 'encrypt' ? 'wipe' : toFormat(props);
}

/** Returns a page's `title` function, which picks the title for a normal, outer or hidden volume. */
export const titledByRole =
  (name: string) =>
  (draft: Draft): string =>
    `${name}.${roleOf(draft)}`;

/** The pages that describe one volume, be it normal, outer or hidden. */
export const VOLUME_PAGES = {
  /** Asks for the cipher and the key derivation. */
  encryption: {
    title: titledByRole('encryption'),
    Body: Encryption,
    next: ({ draft }) => (draft.task === 'create' ? 'size' : 'password'),
  },
  /** Asks for the size and checks that it fits. For a whole device it only shows the size. */
  size: {
    title: titledByRole('size'),
    Body: Size,
    isReady: (draft) => takesWholeDevice(draft) || isSize(draft.size),
    next: afterSize,
  },
  /** Asks for the new password and keyfiles, and warns of a weak password. */
  password: {
    title: titledByRole('password'),
    Body: Password,
    asksPassword: true,
    isReady: ({ credentials }) => passwordsAgree(credentials) && !isBlank(credentials),
    async next(props) {
      const { credentials, existing, room } = props.draft;
      if (
        room &&
        credentials.password === existing.password &&
        !credentials.usePim &&
        !existing.usePim &&
        !credentials.useKeyfiles &&
        !existing.useKeyfiles
      ) {
        throw new CofferError('same-credentials');
      }
      if (!(await acceptNewCredentials({ ...credentials, usePim: false }, ['short-password']))) return undefined;
      return credentials.usePim ? 'pim' : afterCredentials(props);
    },
  },
  /** Asks for the PIM, if the user has chosen to use one. */
  pim: {
    title: () => 'pim',
    Body: Pim,
    next: async (props) =>
      (await acceptNewCredentials(props.draft.credentials, ['low-pim', 'high-pim']))
        ? afterCredentials(props)
        : undefined,
  },
} satisfies Partial<Record<PageId, CreationPage>>;
