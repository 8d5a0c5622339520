import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { CIPHER_NAMES, cipherLabel, isSystemCipher, KDFS } from '../../../../../core/pure';
import { formatDuration } from '../../../../text/progress';
import {
  acceptNewCredentials,
  NewPasswordFields,
  passwordsAgree,
} from '../../../dialogs/credentials/NewPasswordFields';
import { RescueTargetField } from '../../../dialogs/system/RescueTargetField';
import { call } from '../../../frame/bridge';
import { takeEntropy } from '../../../frame/entropy';
import { useShared } from '../../../frame/shared-state';
import { confirming } from '../../../parts/confirming';
import { Check } from '../../../parts/controls';
import { blanked, isBlank, toCredentials } from '../../../parts/credentials';
import { attempt } from '../../../parts/messages';
import { Note } from '../../../parts/Note';
import { Encryption, Pim, Wipe } from '../common-pages';
import { Summary } from '../Summary';
import { DiskPicture } from './DiskPicture';
import type { PageId, Props, SystemPage } from './draft';
import { HIDDEN_PAGES } from './hidden-pages';
import { SystemStatePage } from './SystemStatePage';

function Intro(): ReactNode {
  const { t } = useTranslation('system');
  return (
    <>
      <p>{t('intro.purpose')}</p>
      <p>{t('intro.next')}</p>
      <Note warning>{t('caution')}</Note>
    </>
  );
}

function Plan({ draft, update, work }: Props): ReactNode {
  const { t, i18n } = useTranslation('system');
  const { disk, before, after, restarts, seconds, shrunk, leftPlain, optional, layout } = draft.plan!;
  const choose = (path: string, encrypts: boolean): Promise<unknown> =>
    attempt(async () => {
      const leavePlain = optional.filter((each) => (each === path ? !encrypts : leftPlain.includes(each)));
      update({ leavePlain, plan: await work.run((watch) => call('planSystem', { leavePlain }, watch)) });
    });
  const rows: [string, string][] = [
    [t('plan.time'), formatDuration(i18n, seconds)],
    [t('plan.restarts'), String(restarts)],
    [t('plan.shrunk'), shrunk.join(', ')],
    [t('plan.plain'), leftPlain.join(', ')],
  ];
  return (
    <>
      <DiskPicture title={t('plan.before', { disk })} partitions={before} />
      <DiskPicture title={t('plan.after')} partitions={after} />
      {optional.map((path) => (
        <Check
          key={path}
          label={t('plan.encryptToo', { path })}
          checked={!leftPlain.includes(path)}
          disabled={work.running}
          onChange={(encrypts) => choose(path, encrypts)}
        />
      ))}
      {layout.room && <p>{t('plan.newBoot')}</p>}
      <Summary rows={rows.filter(([, value]) => value)} />
    </>
  );
}

function Password({ draft, update }: Props): ReactNode {
  const { t } = useTranslation('system');
  return (
    <>
      <NewPasswordFields
        withoutKeyfiles
        value={draft.credentials}
        onChange={(credentials) => update({ credentials })}
      />
      <Note>{t('layout', { layout: draft.plan!.keyboard })}</Note>
      <p>{t('wizard:password.normal')}</p>
    </>
  );
}

function Rescue({ draft: { rescuePath, skipsRescue }, update }: Props): ReactNode {
  const { t } = useTranslation('system');
  return (
    <>
      <p>{t('rescue.purpose')}</p>
      <RescueTargetField
        isNew
        value={rescuePath}
        disabled={skipsRescue}
        onChange={(path) => update({ rescuePath: path })}
      />
      <p>{t('rescue.keep')}</p>
      <Check label={t('rescue.skip')} checked={skipsRescue} onChange={(skips) => update({ skipsRescue: skips })} />
    </>
  );
}

async function afterRescue({ draft, update, work }: Props): Promise<PageId | undefined> {
  // With a fresh decoy the original system is wiped and never encrypted, so there is no wipe mode to choose.
  const next = draft.decoy === 'fresh' ? 'hiddenReview' : 'wipe';
  if (draft.skipsRescue) return next;
  const checked = await confirming(['file-exists', 'device-not-confirmed'], 'common:goOn', async (overwrite) => {
    await work.run((watch) => call('checkRescueTarget', { path: draft.rescuePath, overwrite }, watch));
    update({ replacesRescue: overwrite });
  });
  return checked && next;
}

function Pretest({ draft, update }: Props): ReactNode {
  const { t } = useTranslation('system');
  const { plan, cipher, credentials, skipsRescue, rescuePath } = draft;
  const rows: [string, string][] = [
    [t('dialogs:properties.location'), plan!.disk],
    [t('main:columns.algorithm'), `${cipherLabel(cipher)}, ${KDFS[credentials.kdf!].shortLabel}`],
    [t('rescue.title'), skipsRescue ? t('wizard:format.none') : rescuePath],
  ];
  return (
    <>
      <p>{t('pretest')}</p>
      <Summary rows={rows} />
      <Note warning>{t('caution')}</Note>
      <Check label={t('hasBackup')} checked={draft.hasBackup} onChange={(hasBackup) => update({ hasBackup })} />
    </>
  );
}

/**
 * Sets the system up for encryption and writes the Rescue Disk. Once the set-up has begun, it goes on to the last page
 * even after a failure, since that page offers the missing steps again.
 */
async function setUp({ draft, update, work }: Props): Promise<PageId | undefined> {
  const { cipher, wipePasses, leavePlain, credentials, rescuePath: path, replacesRescue: overwrite } = draft;
  await attempt(() =>
    work.run(async (watch) => {
      const request = {
        cipher,
        wipePasses,
        leavePlain,
        credentials: toCredentials(credentials),
        entropy: takeEntropy(),
      };
      await call('encryptSystem', request, watch);
      if (!draft.skipsRescue) await call('createRescueDisk', { path, overwrite }, watch);
    }),
  );
  if (useShared.getState().system.stage === 'plain') return undefined;
  update({ credentials: blanked(credentials) });
  return 'state';
}

const examining = (): string => 'examineSystem';

/** Every page of the system wizard. */
export const SYSTEM_PAGES: Record<PageId, SystemPage> = {
  ...HIDDEN_PAGES,
  /** Explains system encryption, and then examines the disk to make the plan. */
  intro: {
    title: () => 'system.intro',
    Body: Intro,
    step: examining,
    async next({ update, work }) {
      update({ leavePlain: [], plan: await work.run((watch) => call('planSystem', undefined, watch)) });
      return 'plan' as const;
    },
  },
  /** Shows the partitions before and after, and the time and restarts that it will take. */
  plan: { title: () => 'system.plan', Body: Plan, step: examining, next: () => 'encryption' },
  /** Asks for the cipher and the key derivation. */
  encryption: {
    title: () => 'encryption.normal',
    Body: (props) => <Encryption {...props} ciphers={CIPHER_NAMES.filter(isSystemCipher)} />,
    next: ({ draft }) => (draft.decoy ? 'outerPassword' : 'password'),
  },
  /** Asks for the password, and checks that it can be typed at the boot prompt. */
  password: {
    title: () => 'system.password',
    Body: Password,
    asksPassword: true,
    isReady: ({ credentials }) => passwordsAgree(credentials) && !isBlank(credentials),
    async next({ draft: { credentials } }) {
      const withoutPim = { ...credentials, usePim: false };
      await call('checkTypable', toCredentials(withoutPim));
      if (!(await acceptNewCredentials(withoutPim, ['short-password']))) return undefined;
      return credentials.usePim ? 'pim' : 'rescue';
    },
  },
  /** Asks for the PIM, if the user has chosen to use one. */
  pim: {
    title: () => 'pim',
    Body: Pim,
    next: async ({ draft }) =>
      (await acceptNewCredentials(draft.credentials, ['low-pim', 'high-pim'])) ? 'rescue' : undefined,
  },
  /** Asks where to write the Rescue Disk, and checks that place. */
  rescue: {
    title: () => 'system.rescue',
    Body: Rescue,
    step: examining,
    isReady: ({ skipsRescue, rescuePath }) => skipsRescue || rescuePath !== '',
    next: afterRescue,
  },
  /** Asks how often the unencrypted data is to be overwritten. */
  wipe: { title: () => 'wipe', Body: Wipe, next: ({ draft }) => (draft.decoy ? 'hiddenReview' : 'pretest') },
  /** Shows the choices, and then sets the system up so that the next boot tests the password. */
  pretest: {
    title: () => 'system.pretest',
    Body: Pretest,
    step: () => 'prepareSystem',
    isReady: ({ hasBackup }) => hasBackup,
    nextLabel: () => 'prepare',
    next: setUp,
  },
  /** Shows how far the encryption is, with buttons for the next step. */
  state: {
    title: () => 'system.standing',
    Body: SystemStatePage,
    step: () => 'prepareSystem',
    isFresh: () => true,
    closeLabel: () => 'exit',
  },
};
