import { Button, makeStyles, tokens } from '@fluentui/react-components';
import {
  useEffect,
  useEffectEvent,
  useId,
  useRef,
  type HTMLAttributes,
  type ReactNode,
  type SyntheticEvent,
} from 'react';
import { useTranslation } from 'react-i18next';
import { Grow, Row, Stack } from './layout';

const useStyles = makeStyles({
  backdrop: {
    position: 'fixed',
    inset: 0,
    display: 'grid',
    placeItems: 'center',
    backgroundColor: tokens.colorBackgroundOverlay,
  },
  surface: {
    overflow: 'hidden',
    maxInlineSize: 'calc(100vw - 24px)',
    border: `1px solid ${tokens.colorNeutralStroke2}`,
    borderRadius: tokens.borderRadiusXLarge,
    backgroundColor: tokens.colorNeutralBackground1,
    boxShadow: tokens.shadow64,
  },
  form: { display: 'flex', flexDirection: 'column', maxBlockSize: 'calc(100vh - 24px)' },
  title: {
    paddingBlock: '16px 8px',
    paddingInline: '20px',
    fontSize: '18px',
    lineHeight: '26px',
    fontWeight: tokens.fontWeightSemibold,
    overflowWrap: 'anywhere',
  },
  subject: {
    marginBlock: '-6px 8px',
    paddingInline: '20px',
    overflowWrap: 'anywhere',
    color: tokens.colorNeutralForeground3,
  },
  status: { paddingBlock: '12px 8px', paddingInline: '20px', borderTop: `1px solid ${tokens.colorNeutralStroke2}` },
  content: {
    paddingBlock: '4px 20px',
    paddingInline: '20px',
    overflowY: 'auto',
    outlineStyle: 'none',
    '> *': { flexShrink: 0 },
  },
  actions: {
    justifyContent: 'end',
    paddingBlock: '14px',
    paddingInline: '20px',
    borderTop: `1px solid ${tokens.colorNeutralStroke2}`,
    backgroundColor: tokens.colorNeutralBackground2,
  },
});

export interface DialogSurfaceProps extends Pick<HTMLAttributes<HTMLElement>, 'onDrop' | 'onDragOver'> {
  title: string;
  /** The volume that it is about. */
  subject?: string;
  /** Stays in view below the content, however that is scrolled. */
  status?: ReactNode;
  width?: number;
  /** Makes screen readers treat the dialog as an alert, and read its content out. */
  alert?: boolean;
  /** Is called for Escape and the Cancel button. Without it the dialog cannot be dismissed. */
  onCancel?(): void;
  /** Is called for Escape in place of `onCancel`, where the Cancel button only stops the dialog's work. */
  onEscape?(): void;
  /** Is called for Enter and the OK button. Without it there is no OK button, and Cancel reads Close. */
  onSubmit?(): unknown;
  submitLabel?: string;
  cancelLabel?: string;
  submitDisabled?: boolean;
  /** Buttons at the near end of the footer. */
  extraActions?: ReactNode;
  /** Replaces OK and Cancel. */
  actions?: ReactNode;
  children: ReactNode;
}

/**
 * A modal dialog with a title, content and buttons. Fluent UI's Dialog is not used, since it leaves the window hidden
 * from screen readers when it is removed while open.
 */
export function DialogSurface(props: DialogSurfaceProps): ReactNode {
  const { title, width = 480, alert, onCancel, onEscape = onCancel, onSubmit, submitDisabled } = props;
  const { t } = useTranslation('common');
  const styles = useStyles();
  const contentId = useId();
  const subjectId = useId();
  const titleId = useId();
  const surface = useRef<HTMLDivElement>(null);
  const submitting = useRef(false);

  const onKeyDown = useEffectEvent(({ key }: KeyboardEvent) => {
    const isTopmost = !surface.current?.closest('[inert]') && !document.querySelector('[role=menu]');
    if (key === 'Escape' && isTopmost) setTimeout(() => onEscape?.());
  });
  useEffect(() => {
    surface.current
      ?.querySelector<HTMLElement>(
        ':is(input, select, textarea, button, [tabindex="0"]):not(:disabled, [data-tabster-dummy])',
      )
      ?.focus();
    const listening = new AbortController();
    addEventListener('keydown', (event) => onKeyDown(event), { capture: true, signal: listening.signal });
    return () => listening.abort();
  }, []);

  async function submit(event: SyntheticEvent): Promise<void> {
    event.preventDefault();
    if (!onSubmit || submitDisabled || submitting.current) return;
    submitting.current = true;
    await onSubmit();
    submitting.current = false;
  }

  return (
    <div className={styles.backdrop}>
      <div
        ref={surface}
        role={alert ? 'alertdialog' : 'dialog'}
        className={styles.surface}
        style={{ inlineSize: width }}
        aria-modal
        aria-labelledby={titleId}
        aria-describedby={alert ? contentId : props.subject && subjectId}
        onDrop={props.onDrop}
        onDragOver={props.onDragOver}
      >
        <form className={styles.form} onSubmit={submit} noValidate>
          <h2 id={titleId} className={styles.title}>
            {title}
          </h2>
          {props.subject && (
            <p id={subjectId} className={styles.subject}>
              <bdi>{props.subject}</bdi>
            </p>
          )}
          <Stack id={contentId} className={styles.content}>
            {props.children}
          </Stack>
          {props.status && (
            <Stack gap={8} className={styles.status}>
              {props.status}
            </Stack>
          )}
          <Row className={styles.actions}>
            {props.extraActions}
            <Grow />
            {props.actions ?? (
              <>
                {onSubmit && (
                  <Button type="submit" appearance="primary" disabledFocusable={submitDisabled}>
                    {props.submitLabel ?? t('ok')}
                  </Button>
                )}
                {onCancel && (
                  <Button onClick={() => onCancel()}>{props.cancelLabel ?? t(onSubmit ? 'cancel' : 'close')}</Button>
                )}
              </>
            )}
          </Row>
        </form>
      </div>
    </div>
  );
}
