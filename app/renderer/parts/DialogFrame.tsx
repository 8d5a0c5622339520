import { Button, Dialog, DialogSurface, DialogTitle, makeStyles, tokens } from '@fluentui/react-components';
import { useId, useRef, type HTMLAttributes, type ReactNode, type SyntheticEvent } from 'react';
import { useTranslation } from 'react-i18next';
import { attempt } from '../frame/messages';
import { Grow, Row, Stack } from './layout';

const useStyles = makeStyles({
  surface: { padding: 0, overflow: 'hidden', maxInlineSize: 'calc(100vw - 24px)' },
  form: { display: 'flex', flexDirection: 'column', maxBlockSize: 'calc(100vh - 24px)' },
  title: { paddingBlock: '16px 8px', paddingInline: '20px', fontSize: '18px', overflowWrap: 'anywhere' },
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

interface DialogFrameProps extends Pick<HTMLAttributes<HTMLElement>, 'onDrop' | 'onDragOver'> {
  title: string;
  width?: number;
  /** For a message that interrupts. */
  alert?: boolean;
  /** Escape, and the Cancel button. Without it the dialog cannot be dismissed. */
  onCancel?(): void;
  /** Enter, and the OK button. A failure is shown and the dialog stays. Without it, Cancel reads Close. */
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

export function DialogFrame(props: DialogFrameProps): ReactNode {
  const { title, width = 480, alert, onCancel, onSubmit, submitDisabled } = props;
  const { t } = useTranslation('common');
  const styles = useStyles();
  const contentId = useId();
  const submitting = useRef(false);

  async function submit(event: SyntheticEvent): Promise<void> {
    event.preventDefault();
    if (!onSubmit || submitDisabled || submitting.current) return;
    submitting.current = true;
    await attempt(onSubmit);
    submitting.current = false;
  }

  return (
    <Dialog
      open
      modalType={alert ? 'alert' : 'modal'}
      surfaceMotion={null}
      // A stray click beside the dialog must not throw away what was typed.
      onOpenChange={(_event, { type }) => type === 'escapeKeyDown' && onCancel?.()}
    >
      <DialogSurface
        className={styles.surface}
        style={{ inlineSize: width }}
        backdropMotion={null}
        backdrop={{ onMouseDown: (event) => event.preventDefault() }}
        aria-describedby={alert ? contentId : undefined}
        onDrop={props.onDrop}
        onDragOver={props.onDragOver}
      >
        <form className={styles.form} onSubmit={submit} noValidate>
          <DialogTitle className={styles.title}>{title}</DialogTitle>
          <Stack id={contentId} className={styles.content}>
            {props.children}
          </Stack>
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
      </DialogSurface>
    </Dialog>
  );
}
