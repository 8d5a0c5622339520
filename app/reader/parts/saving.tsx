import { Button } from '@fluentui/react-components';
import { useEffect, useRef, useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { toFailure, type Failure, type Progress } from '../../../core/pure';
import { shownName } from '../../../core/reader/names';
import { Grow, Hint, Row } from '../../renderer/parts/layout';
import { Note } from '../../renderer/parts/Note';
import { ProgressView } from '../../renderer/parts/ProgressView';
import { canStream, DOWNLOAD_LIMIT } from '../work/destinations';
import { save, type Saveable, type Saved } from '../work/save';
import type { Session } from '../work/session';
import { FailureNote } from './messages';

type SaveState =
  | { step: 'idle' | 'asking' }
  | { step: 'writing'; progress?: Progress }
  | { step: 'saved'; saved: Saved }
  | { step: 'failed'; failure: Failure };

export interface Saving {
  state: SaveState;
  canStart: boolean;
  start(what: Saveable): Promise<void>;
  cancel(): void;
}

/** Runs one save at a time. `container` is the name of the volume's file. */
export function useSaving(session: Session, container: string): Saving {
  const [state, setState] = useState<SaveState>({ step: 'idle' });
  const running = useRef<AbortController>(undefined);
  const isWriting = state.step === 'writing';
  useEffect(() => {
    if (!isWriting) return undefined;
    const askFirst = (event: Event): void => event.preventDefault();
    addEventListener('beforeunload', askFirst);
    return () => removeEventListener('beforeunload', askFirst);
  }, [isWriting]);

  async function start(what: Saveable): Promise<void> {
    running.current = new AbortController();
    setState({ step: 'asking' });
    try {
      const onProgress = (progress?: Progress): void => setState({ step: 'writing', progress });
      const saved = await save(session, what, container, { signal: running.current.signal, onProgress });
      setState({ step: 'saved', saved });
    } catch (error) {
      const failure = toFailure(error);
      setState(failure.code === 'cancelled' ? { step: 'idle' } : { step: 'failed', failure });
    }
  }
  return { state, canStart: !isWriting && state.step !== 'asking', start, cancel: () => running.current?.abort() };
}

function SavedNote({ saved: { name, omitted, omittedPaths } }: { saved: Saved }): ReactNode {
  const { t, i18n } = useTranslation('reader');
  const names = omittedPaths.map((path) => shownName(path.join('/'))).concat(omitted > omittedPaths.length ? '…' : []);
  const number = omitted.toLocaleString(i18n.language);
  return (
    <>
      {omitted > 0 && <Note warning>{t('omitted', { number, names: names.join(', ') })}</Note>}
      <div role="status">
        <Note>{t('saved', { name })}</Note>
      </div>
    </>
  );
}

/** The progress or the outcome of the latest save, and before any, what saving means. */
export function SaveStatus({ saving: { state, cancel } }: { saving: Saving }): ReactNode {
  const { t } = useTranslation('reader');
  if (state.step === 'saved') return <SavedNote saved={state.saved} />;
  if (state.step === 'failed') return <FailureNote failure={state.failure} />;
  if (state.step !== 'writing') {
    return (
      <Hint>
        {t('unencrypted')} {!canStream() && t('limit', { maximum: DOWNLOAD_LIMIT })}
      </Hint>
    );
  }
  return (
    <Row gap={16}>
      <Grow>
        <ProgressView progress={state.progress} />
      </Grow>
      <Button disabled={state.progress?.phase === 'flushing'} onClick={cancel}>
        {t('common:cancel')}
      </Button>
    </Row>
  );
}
