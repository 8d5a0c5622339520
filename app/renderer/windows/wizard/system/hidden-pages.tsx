// Making a hidden system. These pages share the ordinary wizard's window and script, so no setting or cache names them.
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { cipherLabel, KDFS } from '../../../../../core/pure';
import { PimField } from '../../../dialogs/credentials/CredentialsFields';
import {
  acceptNewCredentials,
  NewPasswordFields,
  passwordsAgree,
} from '../../../dialogs/credentials/NewPasswordFields';
import { call } from '../../../frame/bridge';
import { takeEntropy } from '../../../frame/entropy';
import { useShared } from '../../../frame/shared-state';
import { confirming } from '../../../parts/confirming';
import { Check } from '../../../parts/controls';
import { isBlank, toCredentials, type CredentialsDraft } from '../../../parts/credentials';
import { Options } from '../../../parts/fields';
import { attempt } from '../../../parts/messages';
import { Note } from '../../../parts/Note';
import { heldOrAsked } from '../creation/held-credentials';
import { dismountOwn, MountButton, mountFromWizard } from '../creation/MountButton';
import { Summary } from '../Summary';
import { DiskPicture } from './DiskPicture';
import { withoutPasswords, type Draft, type PageId, type Props, type SystemPage } from './draft';
import { SystemStatePage } from './SystemStatePage';

const FIELDS = { outer: 'outer', hidden: 'hidden', decoy: 'credentials' } as const;
type Role = keyof typeof FIELDS;

/**
 * Returns the outer, hidden or decoy credentials, with the key derivation that all three share. For an existing outer
 * volume that is kept, the key derivation is left to autodetection.
 */
const draftOf = (draft: Draft, role: Role): CredentialsDraft => ({
  ...draft[FIELDS[role]],
  kdf: role === 'outer' && draft.keepsOuter ? undefined : draft.credentials.kdf,
});

function Intro(): ReactNode {
  const { t } = useTranslation('system');
  return (
    <>
      <p>{t('hidden.purpose')}</p>
      <p>{t('hidden.notHidden')}</p>
      <p>{t('intro.next')}</p>
      <Note warning>{t('hidden.caution')}</Note>
    </>
  );
}

function Plan({ draft: { path, plan, spareBytes, keepsOuter }, update }: Props): ReactNode {
  const { t } = useTranslation('system');
  return (
    <>
      <DiskPicture title={t('plan.before', { disk: plan!.disk })} partitions={plan!.before} />
      <DiskPicture title={t('plan.after')} partitions={plan!.after} />
      <p>{t('hidden.outer', { path, size: spareBytes })}</p>
      <Check label={t('hidden.keepOuter')} checked={keepsOuter} onChange={(keeps) => update({ keepsOuter: keeps })} />
      {keepsOuter && <Note warning>{t('errors:notices.hidden-replaces')}</Note>}
    </>
  );
}

function Decoy({ draft, update }: Props): ReactNode {
  const { t } = useTranslation('system');
  const options = (['fresh', 'original'] as const).map((value) => ({
    value,
    label: t(`hidden.ways.${value}`),
    hint: t(`hidden.wayHints.${value}`),
  }));
  return (
    <Options
      label={t('wizard:titles.system.decoy')}
      value={draft.decoy}
      options={options}
      onChange={(decoy) => update({ decoy })}
    />
  );
}

function passwordPage(role: Role, title: string, next: NonNullable<SystemPage['next']>): SystemPage {
  const field = FIELDS[role];
  function Body({ draft, update }: Props): ReactNode {
    const { t } = useTranslation('system');
    const value = draft[field];
    return (
      <>
        <p>{t(`hidden.passwords.${role}`)}</p>
        <NewPasswordFields
          withoutKeyfiles={role !== 'outer'}
          value={value}
          onChange={(changed) => update({ [field]: changed })}
        >
          {(shown) =>
            value.usePim && (
              <PimField value={value.pim} shown={shown} onChange={(pim) => update({ [field]: { ...value, pim } })} />
            )
          }
        </NewPasswordFields>
        {role !== 'outer' && <Note>{t('layout', { layout: draft.plan!.keyboard })}</Note>}
      </>
    );
  }
  return {
    title: () => title,
    Body,
    art: 'hidden',
    asksPassword: true,
    isReady: (draft) => passwordsAgree(draft[field]) && !isBlank(draft[field]),
    async next(props, forgotten) {
      const { draft } = props;
      const typed = draftOf(draft, role);
      if (role !== 'outer') {
        await call('checkTypable', toCredentials(typed));
        const decoy = role === 'decoy' ? toCredentials(typed) : undefined;
        await call('checkThreePasswords', {
          outer: toCredentials(draft.outer),
          hidden: toCredentials(draft.hidden),
          decoy,
        });
      }
      const isNew = role !== 'outer' || !draft.keepsOuter;
      if (isNew && !(await acceptNewCredentials(typed, ['short-password', 'low-pim', 'high-pim']))) return undefined;
      return next(props, forgotten);
    },
  };
}

async function makeOuter(props: Props, forgotten: AbortSignal): Promise<PageId | undefined> {
  const { draft, work } = props;
  const { path, cipher } = draft;
  const outer = draftOf(draft, 'outer');
  const isReady = await confirming(['device-not-confirmed'], 'wizard:format.destroy', (overwrite) =>
    work.run((watch) => {
      const volume = { path, credentials: toCredentials(outer) };
      if (draft.keepsOuter) return call('examineVolume', { ...volume, kind: 'normal' }, watch);
      const format = { cipher, filesystem: 'exfat', fill: 'full', overwrite, entropy: takeEntropy() } as const;
      return call('createVolume', { ...volume, ...format }, watch);
    }),
  );
  if (!isReady) return undefined;
  if (!forgotten.aborted && !draft.keepsOuter) await attempt(() => mountFromWizard(props, outer));
  return 'outerContents';
}

function OuterContents(props: Props): ReactNode {
  const { t } = useTranslation('system');
  return (
    <>
      <p>{t('hidden.fill', { size: props.draft.spareBytes })}</p>
      <MountButton {...props} credentials={draftOf(props.draft, 'outer')} />
    </>
  );
}

function Review({ draft, update }: Props): ReactNode {
  const { t } = useTranslation('system');
  const { path, decoy, cipher, credentials, skipsRescue, rescuePath } = draft;
  const rows: [string, string][] = [
    [t('dialogs:properties.location'), path],
    [t('main:columns.algorithm'), `${cipherLabel(cipher)}, ${KDFS[credentials.kdf!].shortLabel}`],
    [t('wizard:titles.system.decoy'), t(`hidden.ways.${decoy}`)],
    [t('rescue.title'), skipsRescue ? t('wizard:format.none') : rescuePath],
  ];
  return (
    <>
      <p>{t('hidden.setUp')}</p>
      <Summary rows={rows} />
      <Note warning>{t('caution')}</Note>
      <Check label={t('hasBackup')} checked={draft.hasBackup} onChange={(hasBackup) => update({ hasBackup })} />
    </>
  );
}

async function setUp({ draft, update, work }: Props): Promise<PageId | undefined> {
  const { cipher, wipePasses, rescuePath: path, replacesRescue: overwrite } = draft;
  const outer = await heldOrAsked(draftOf(draft, 'outer'), draft.path, 'outer');
  await attempt(() =>
    work.run(async (watch) => {
      const passwords = {
        outer: toCredentials(outer),
        hidden: toCredentials(draftOf(draft, 'hidden')),
        decoy: draft.decoy === 'original' ? toCredentials(draft.credentials) : undefined,
      };
      await call('createHiddenSystem', { cipher, wipePasses, ...passwords, entropy: takeEntropy() }, watch);
      if (!draft.skipsRescue) await call('createRescueDisk', { path, overwrite }, watch);
    }),
  );
  if (useShared.getState().system.stage === 'plain') return undefined;
  update(withoutPasswords(draft));
  return 'hiddenPrepared';
}

function Prepared(props: Props): ReactNode {
  const { t } = useTranslation('system');
  return (
    <SystemStatePage {...props}>
      {props.draft.plan!.restarts > 1 && <p>{t('hidden.roomFirst')}</p>}
      <p role="status">{t('hidden.prepared')}</p>
    </SystemStatePage>
  );
}

/** The pages that are shown only when a hidden operating system is made. */
export const HIDDEN_PAGES = {
  /** Explains what a hidden system is, and then examines the disk to make the plan. */
  hiddenIntro: {
    title: () => 'system.hidden',
    Body: Intro,
    art: 'hidden',
    step: () => 'examineSystem',
    async next({ update, work }) {
      const plan = await work.run((watch) => call('planHiddenSystem', undefined, watch));
      update({ plan, path: plan.outer.path, spareBytes: plan.spareBytes, decoy: 'fresh' });
      return 'hiddenPlan' as const;
    },
  },
  /** Shows the partitions before and after, and asks whether to keep an existing outer volume. */
  hiddenPlan: { title: () => 'system.plan', Body: Plan, art: 'hidden', next: () => 'decoy' },
  /** Asks whether the decoy will be a fresh installation or the original system. */
  decoy: { title: () => 'system.decoy', Body: Decoy, art: 'hidden', next: () => 'encryption' },
  /** Asks for the outer volume's password, and then creates that volume or checks that the existing one opens. */
  outerPassword: {
    ...passwordPage('outer', 'password.outer', makeOuter),
    step: ({ keepsOuter }) => (keepsOuter ? 'open' : 'create'),
    nextLabel: ({ keepsOuter }) => (keepsOuter ? 'next' : 'format'),
  },
  /** Lets the user copy files into the outer volume, and then dismounts it. */
  outerContents: {
    title: () => 'outerContents',
    Body: OuterContents,
    art: 'hidden',
    step: () => 'mount',
    isFresh: () => true,
    next: async (props) => ((await dismountOwn(props)) ? 'hiddenPassword' : undefined),
    beforeClose: dismountOwn,
  },
  /** Asks for the hidden system's password. */
  hiddenPassword: passwordPage('hidden', 'system.hiddenPassword', ({ draft }) =>
    draft.decoy === 'original' ? 'decoyPassword' : 'rescue',
  ),
  /** Asks for the decoy's password, if the original system is to be the decoy. */
  decoyPassword: passwordPage('decoy', 'system.decoyPassword', () => 'rescue'),
  /** Shows the choices, and then sets the hidden system up and writes the Rescue Disk. */
  hiddenReview: {
    title: () => 'system.pretest',
    Body: Review,
    art: 'hidden',
    step: () => 'prepareSystem',
    isReady: ({ hasBackup }) => hasBackup,
    nextLabel: () => 'prepare',
    next: setUp,
  },
  /** Says what happens at the next boot, and offers to restart. */
  hiddenPrepared: {
    title: () => 'system.standing',
    Body: Prepared,
    art: 'hidden',
    step: () => 'prepareSystem',
    isFresh: () => true,
    closeLabel: () => 'exit',
  },
} satisfies Partial<Record<PageId, SystemPage>>;
