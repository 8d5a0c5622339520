import { Button, makeStyles, tokens } from '@fluentui/react-components';
import { useEffect, useRef, useState, type ReactNode, type SyntheticEvent } from 'react';
import { useTranslation } from 'react-i18next';
import { call } from '../../frame/bridge';
import { isDialogOpen } from '../../frame/dialogs';
import { useCloseGuard, useWindowTitle } from '../../frame/hooks';
import { Grow, Row, Stack } from '../../parts/layout';
import { attempt, confirm } from '../../parts/messages';
import { ProgressView } from '../../parts/ProgressView';
import { useWork } from '../../parts/use-work';
import { Artwork } from './Artwork';
import type { Page } from './page';

const useStyles = makeStyles({
  window: {
    display: 'grid',
    gridTemplate: 'minmax(0, 1fr) auto / minmax(150px, 26%) minmax(0, 1fr)',
    blockSize: '100%',
  },
  page: { padding: '24px 28px', overflowY: 'auto', '> *': { flexShrink: 0 } },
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
  /** The manual's page for Help and F1. */
  help(draft: Draft): string;
}

export function Wizard<Draft, Id extends string>({
  title,
  pages,
  first,
  initial,
  help,
}: WizardProps<Draft, Id>): ReactNode {
  const { t } = useTranslation('wizard');
  const styles = useStyles();
  const [draft, setDraft] = useState(initial);
  const [trail, setTrail] = useState([first]);
  const work = useWork();
  const form = useRef<HTMLFormElement>(null);
  const advancing = useRef(false);
  const id = trail.at(-1)!;
  const page = pages[id];
  const props = { draft, work, update: (part: Partial<Draft>) => setDraft((earlier) => ({ ...earlier, ...part })) };
  const blocked = work.running || page.isReady?.(draft) === false;
  const showHelp = (): Promise<void> => call('openWindow', { name: 'manual', parameters: { page: help(draft) } });

  useWindowTitle(title);
  useCloseGuard(work.running, async () => {
    const sure = await confirm({ message: t('stopAndClose'), defaultNo: true });
    if (sure) await work.cancel();
    return sure;
  });
  useEffect(() => {
    const find = (selector: string): HTMLElement | null => form.current!.querySelector(selector);
    (
      find(
        'fieldset :is([type=radio]:checked, input:not([type=radio], [type=checkbox]), select, button[data-first])',
      ) ??
      find('[type=submit]') ??
      find('button')
    )?.focus();
  }, [id]);

  async function advance(event: SyntheticEvent): Promise<void> {
    event.preventDefault();
    if (blocked || advancing.current || isDialogOpen()) return;
    advancing.current = true;
    const next = await attempt(() => page.next?.(props));
    advancing.current = false;
    if (next) setTrail(next === first ? [first] : [...trail, next]);
  }

  return (
    <main style={{ blockSize: '100%' }}>
      <form
        ref={form}
        className={styles.window}
        noValidate
        onSubmit={advance}
        onKeyDown={({ key }) => key === 'F1' && showHelp()}
      >
        <Artwork kind={page.art} />
        <Stack gap={16} className={styles.page}>
          <h1 className={styles.title}>{t(`titles.${page.title(draft)}`)}</h1>
          <fieldset className={styles.body} disabled={work.running}>
            <page.Body key={id} {...props} />
          </fieldset>
          {work.running && <ProgressView progress={work.progress} />}
        </Stack>
        <Row className={styles.actions}>
          <Button onClick={showHelp}>{t('buttons.help')}</Button>
          <Grow />
          <Button
            disabled={work.running || trail.length === 1 || page.isFresh?.(draft)}
            onClick={() => setTrail(trail.slice(0, -1))}
          >
            {t('buttons.back')}
          </Button>
          {page.next && (
            <Button
              type="submit"
              appearance={page.art === 'done' ? 'secondary' : 'primary'}
              disabledFocusable={blocked}
            >
              {t(`buttons.${page.nextLabel?.(draft) ?? 'next'}`)}
            </Button>
          )}
          <Button onClick={() => (work.running ? work.cancel() : call('closeWindow'))}>
            {t(`buttons.${(work.running ? page.stopLabel : page.closeLabel?.(draft)) ?? 'cancel'}`)}
          </Button>
        </Row>
      </form>
    </main>
  );
}
