// The pages that lead from making an outer volume to making the hidden volume inside it.
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { hasCode, maxHiddenSize } from '../../../../../core/pure';
import { call } from '../../../frame/bridge';
import { toCredentials } from '../../../parts/credentials';
import { Note } from '../../../parts/Note';
import { VOLUME_DEFAULTS, type CreationPage, type PageId, type Props } from './draft';
import { heldOrAsked } from './held-credentials';
import { dismountOwn, MountButton } from './MountButton';

/**
 * Measures how large a hidden volume the outer one has room for, stores that in the draft, and names the next page.
 * Throws if the outer volume does not open.
 */
export async function measureOuter({ draft, update, work }: Props): Promise<PageId> {
  const outer = await heldOrAsked(draft.existing, draft.path, 'outer');
  const volume = (): Parameters<typeof call<'measureOuter'>>[1] => ({
    path: draft.path,
    credentials: toCredentials(outer),
  });
  const room = await work.run(async (watch) => {
    try {
      return { maximum: (await call('measureOuter', volume(), watch)).maxHiddenSize, measured: true };
    } catch (error) {
      if (!hasCode(error, 'outer-unmeasurable')) throw error;
      const { size } = await call('examineVolume', volume(), watch);
      return { maximum: maxHiddenSize(size, size, 4096), measured: false };
    }
  });
  update({ ...VOLUME_DEFAULTS, room, existing: outer });
  return 'hiddenNotice';
}

function OuterContents(props: Props): ReactNode {
  const { t } = useTranslation('wizard');
  return (
    <>
      <p>{t('outerContents.text')}</p>
      <Note>{t('outerContents.note')}</Note>
      <MountButton {...props} credentials={props.draft.existing} />
    </>
  );
}

async function afterOuterContents(props: Props, forgotten: AbortSignal): Promise<PageId | undefined> {
  return (await dismountOwn(props)) && !forgotten.aborted ? measureOuter(props) : undefined;
}

function noticePage(name: 'outerNotice' | 'hiddenNotice'): CreationPage {
  const Body = (): ReactNode => <p>{useTranslation('wizard').t(name)}</p>;
  return { title: () => name, Body, art: 'hidden', next: () => 'encryption', isFresh: () => name === 'hiddenNotice' };
}

/** The pages that are shown only when a hidden volume is made. */
export const HIDDEN_PAGES = {
  /** Explains that the next pages describe the outer volume. */
  outerNotice: noticePage('outerNotice'),
  /** Lets the user copy files into the outer volume, and then dismounts it and measures the space that is left. */
  outerContents: {
    title: () => 'outerContents',
    Body: OuterContents,
    isFresh: () => true,
    next: afterOuterContents,
    beforeClose: dismountOwn,
  },
  /** Explains that the next pages describe the hidden volume. */
  hiddenNotice: noticePage('hiddenNotice'),
} satisfies Partial<Record<PageId, CreationPage>>;
