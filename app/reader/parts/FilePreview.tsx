import { makeStyles, tokens } from '@fluentui/react-components';
import { useCallback, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { Entry } from '../../../core/reader/file-tree';
import { Hint } from '../../renderer/parts/layout';
import { loadPreview, MAX_PICTURE_BYTES, MAX_TEXT_BYTES } from '../work/previews';
import type { Session } from '../work/session';
import { FailureNote } from './messages';
import { useLoaded } from './use-loaded';

const SETTLING_MS = 120;

const useStyles = makeStyles({
  text: {
    flex: '1 1 0',
    margin: 0,
    padding: '8px',
    overflow: 'auto',
    whiteSpace: 'pre-wrap',
    overflowWrap: 'anywhere',
    unicodeBidi: 'plaintext',
    userSelect: 'text',
    fontFamily: tokens.fontFamilyMonospace,
    fontSize: tokens.fontSizeBase200,
    borderRadius: tokens.borderRadiusMedium,
    backgroundColor: tokens.colorNeutralBackground2,
  },
  picture: { flex: '1 1 0', minBlockSize: 0, inlineSize: '100%', objectFit: 'scale-down' },
  message: { margin: 'auto', textAlign: 'center' },
});

/** A dimmed sentence in the middle of the space that a preview would fill. */
export function PreviewMessage({ children }: { children: string }): ReactNode {
  return (
    <div className={useStyles().message}>
      <Hint>{children}</Hint>
    </div>
  );
}

function Picture({ picture }: { picture: ImageBitmap }): ReactNode {
  const { t } = useTranslation('reader');
  const show = useCallback(
    (canvas: HTMLCanvasElement) => {
      const context = canvas.getContext('bitmaprenderer')!;
      Object.assign(canvas, { width: picture.width, height: picture.height });
      context.transferFromImageBitmap(picture);
      return () => context.transferFromImageBitmap(null);
    },
    [picture],
  );
  return <canvas ref={show} role="img" aria-label={t('preview.label')} className={useStyles().picture} />;
}

/** Shows a picture, or the start of a text. */
export function FilePreview({ session, entry }: { session: Session; entry: Entry }): ReactNode {
  const { t } = useTranslation('reader');
  const styles = useStyles();
  const load = useCallback((signal: AbortSignal) => loadPreview(session, entry, signal), [session, entry]);
  const { value: preview, failure } = useLoaded(load, SETTLING_MS);
  if (failure) return <FailureNote failure={failure} />;
  if (!preview) return <PreviewMessage>{t('common:phases.starting')}</PreviewMessage>;
  if (preview.kind === 'picture') return <Picture picture={preview.picture} />;
  if (preview.kind !== 'text') {
    return <PreviewMessage>{t(`preview.${preview.kind}`, { size: MAX_PICTURE_BYTES })}</PreviewMessage>;
  }
  return (
    <>
      <pre role="document" tabIndex={0} aria-label={t('preview.label')} className={styles.text}>
        {preview.text}
      </pre>
      {preview.isCut && <Hint>{t('preview.cut', { size: MAX_TEXT_BYTES })}</Hint>}
    </>
  );
}
