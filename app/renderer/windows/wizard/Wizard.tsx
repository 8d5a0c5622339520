import { Button, makeStyles, tokens } from '@fluentui/react-components';
import { useLayoutEffect, useRef, useState, type ReactNode, type SyntheticEvent } from 'react';
import { useTranslation } from 'react-i18next';
import { announce } from '../../frame/announcements';
import { call } from '../../frame/bridge';
import { isDialogOpen } from '../../frame/dialogs';
import { holdingPasswords, useForgetting } from '../../frame/forgetting';
import { useCloseGuard, useWindowTitle } from '../../frame/hooks';
import { Grow, Row, Stack } from '../../parts/layout';
import { attempt, confirm } from '../../parts/messages';
import { Note } from '../../parts/Note';
import { ProgressView } from '../../parts/ProgressView';
import { useWork } from '../../parts/use-work';
import { Artwork } from './Artwork';
import type { Page } from './page';
import { focusEmptyBox, selectPassword, useWizardFocus, useWizardKeys } from './use-wizard-keys';

const useStyles = makeStyles({
  window: {
    display: 'grid',
    gridTemplate: 'minmax(0, 1fr) auto / minmax(150px, 26%) minmax(0, 1fr)',
    blockSize: '100%',
  },
  page: { flex: '1 1 0', padding: '22px 28px 16px', overflowY: 'auto', '> *': { flexShrink: 0 } },
  progress: { padding: '12px 28px 8px', borderTop: `1px solid ${tokens.colorNeutralStroke2}` },
  title: { fontSize: '22px', lineHeight: '30px', fontWeight: tokens.fontWeightSemibold },
  body: {
    display: 'flex',
    flexDirection: 'column',
    gap: '14px',
    minInlineSize: 0,
    margin: 0,
    padding: 0,
    border: 'none',
  },
  actions: {
    gridColumn: '1 / -1',
    padding: '14px 20px',
    borderTop: `1px solid ${tokens.colorNeutralStroke2}`,
    backgroundColor: tokens.colorNeutralBackground2,
  },
});

interface WizardProps<Draft, Id extends string> {
  title: string;
  pages: Record<Id, Page<Draft, Id>>;
  first: Id;
  initial: Draft;
  /** Returns the draft's credential fields with their secrets removed, for when passwords have to be dropped. */
  withoutPasswords(draft: Draft): Partial<Draft>;
  /** The manual's page for Help and F1. */
  help(draft: Draft): string;
}

/**
 * Cuts `trail`, the list of pages visited, back to the first page whose password has been dropped and must be typed
 * again. It never goes back past a page whose `isFresh` is true, since the work before that has been done.
 */
function rewound<Draft, Id extends string>(trail: Id[], pages: Record<Id, Page<Draft, Id>>, draft: Draft): Id[] {
  const lastFresh = trail.findLastIndex((id) => pages[id].isFresh?.(draft));
  const lacking = trail.findIndex((id, at) => at > lastFresh && pages[id].asksPassword && !pages[id].isReady?.(draft));
  return lacking < 0 ? trail : trail.slice(0, lacking + 1);
}

/**
 * Shows `pages` one at a time from `first`, holds the draft that they fill in, and shows the progress of their work.
 */
export function Wizard<Draft extends { path: string }, Id extends string>({
  title,
  pages,
  first,
  initial,
  withoutPasswords,
  help,
}: WizardProps<Draft, Id>): ReactNode {
  const { t } = useTranslation('wizard');
  const styles = useStyles();
  const [draft, setDraft] = useState(initial);
  const [trail, setTrail] = useState([first]);
  const [advancing, setAdvancing] = useState(false);
  const [sentBack, setSentBack] = useState(false);
  const work = useWork();
  const form = useRef<HTMLFormElement>(null);
  const id = trail.at(-1)!;
  const page = pages[id];
  const heading = t(`titles.${page.title(draft)}`);
  const props = { draft, work, update: (part: Partial<Draft>) => setDraft((earlier) => ({ ...earlier, ...part })) };
  const blocked = work.running || page.isReady?.(draft) === false;
  const showHelp = (): Promise<void> => call('openWindow', { name: 'manual', parameters: { page: help(draft) } });
  const forget = (): void => setDraft((earlier) => ({ ...earlier, ...withoutPasswords(earlier) }));

  const reachable = rewound(trail, pages, draft);
  if (!advancing && reachable.length < trail.length) {
    setTrail(reachable);
    setSentBack(true);
  }

  async function mayClose(): Promise<boolean> {
    if (work.running && !(await confirm({ message: t('stopAndClose'), defaultNo: true }))) return false;
    await work.cancel();
    return page.beforeClose?.(props) ?? true;
  }

  async function close(): Promise<void> {
    if (await mayClose()) await call('closeWindow');
  }

  useWindowTitle(title);
  useForgetting(forget);
  useCloseGuard(work.running || page.beforeClose !== undefined, mayClose);
  useWizardKeys(form, showHelp, close);
  useWizardFocus(form, id, work.running);
  // A layout effect runs first, so a screen reader says the heading before the page's warnings.
  useLayoutEffect(() => announce(heading), [id, heading]);

  function show(next: Id[]): void {
    setTrail(next);
    setSentBack(false);
  }

  async function advance(event: SyntheticEvent): Promise<void> {
    event.preventDefault();
    if (advancing || isDialogOpen()) return;
    if (blocked) {
      focusEmptyBox(form.current!);
      return;
    }
    setAdvancing(true);
    await holdingPasswords(async (forgotten) => {
      const next = await attempt(() => page.next?.(props, forgotten));
      // The page's work may have put a password back.
      if (forgotten.aborted) forget();
      if (next) show(next === first ? [first] : [...trail, next]);
      else if (page.asksPassword) selectPassword(form.current!);
      setAdvancing(false);
    });
  }

  const accessKey = (name: string): { accessKey: string; title: string } => {
    const key = t(`accessKeys.${name}`);
    return { accessKey: key, title: `Alt+${key}` };
  };
  return (
    <main style={{ blockSize: '100%' }}>
      <form ref={form} className={styles.window} noValidate onSubmit={advance}>
        <Artwork kind={page.art} />
        <Stack gap={0}>
          <Stack gap={14} className={styles.page}>
            <h1 className={styles.title}>{heading}</h1>
            {sentBack && <Note warning>{t('forgotten')}</Note>}
            <fieldset className={styles.body} disabled={work.running}>
              <page.Body key={id} {...props} />
            </fieldset>
          </Stack>
          {work.running && (
            <div className={styles.progress}>
              <ProgressView
                step={t(`steps.${page.step?.(draft) ?? 'open'}`, { path: draft.path })}
                progress={work.progress}
              />
            </div>
          )}
        </Stack>
        <Row className={styles.actions}>
          <Button onClick={showHelp}>{t('buttons.help')}</Button>
          <Grow />
          <Button
            {...accessKey('back')}
            disabled={work.running || trail.length === 1 || page.isFresh?.(draft)}
            onClick={() => show(trail.slice(0, -1))}
          >
            {t('buttons.back')}
          </Button>
          {page.next && (
            <Button
              {...accessKey('next')}
              type="submit"
              appearance={page.art === 'done' ? 'secondary' : 'primary'}
              disabledFocusable={blocked}
            >
              {t(`buttons.${page.nextLabel?.(draft) ?? 'next'}`)}
            </Button>
          )}
          <Button data-close onClick={work.running ? work.cancel : close}>
            {t(`buttons.${(work.running ? page.stopLabel : page.closeLabel?.(draft)) ?? 'cancel'}`)}
          </Button>
        </Row>
      </form>
    </main>
  );
}
