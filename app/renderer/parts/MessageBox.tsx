import { Button, makeStyles, tokens } from '@fluentui/react-components';
import {
  CheckmarkCircle32Filled,
  DismissCircle32Filled,
  Info32Filled,
  QuestionCircle32Filled,
  Warning32Filled,
} from '@fluentui/react-icons';
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { DialogProps } from '../frame/dialogs';
import { DialogSurface } from './DialogSurface';
import { Stack } from './layout';
import { useInitialFocus } from './use-initial-focus';

const KINDS = {
  info: { Icon: Info32Filled, color: tokens.colorBrandForeground1 },
  success: { Icon: CheckmarkCircle32Filled, color: tokens.colorStatusSuccessForeground1 },
  question: { Icon: QuestionCircle32Filled, color: tokens.colorBrandForeground1 },
  warning: { Icon: Warning32Filled, color: tokens.colorPaletteMarigoldBorderActive },
  error: { Icon: DismissCircle32Filled, color: tokens.colorStatusDangerForeground1 },
};

export interface Message<Id extends string = string> {
  kind?: keyof typeof KINDS;
  /** Without a title, the name of the kind is shown, such as Warning. */
  title?: string;
  message: string;
  detail?: string;
  choices: { id: Id; label: string }[];
  /** The button that has the focus. By default it is the first. */
  defaultChoice?: NoInfer<Id>;
}

const useStyles = makeStyles({
  body: { display: 'grid', gridTemplateColumns: 'auto 1fr', gap: '16px' },
  words: { alignSelf: 'center', whiteSpace: 'pre-line', overflowWrap: 'anywhere', userSelect: 'text' },
  detail: { color: tokens.colorNeutralForeground2 },
});

/** A message with an icon and a button for each choice. It closes with the chosen id, or with nothing at Escape. */
export default function MessageBox(props: Message & DialogProps<string> & { children?: ReactNode }): ReactNode {
  const { kind = 'info', title, message, detail, choices, defaultChoice = choices[0].id, close } = props;
  const { t } = useTranslation('common');
  const styles = useStyles();
  const defaultButton = useInitialFocus<HTMLButtonElement>();
  const { Icon, color } = KINDS[kind];
  const buttons = choices.map(({ id, label }) => (
    <Button
      key={id}
      ref={id === defaultChoice ? defaultButton : undefined}
      appearance={id === defaultChoice ? 'primary' : 'secondary'}
      onClick={() => close(id)}
    >
      {label}
    </Button>
  ));
  return (
    <DialogSurface
      alert
      title={title ?? t(`kinds.${kind}`)}
      width={choices.length > 2 ? 540 : 460}
      onCancel={close}
      actions={buttons}
    >
      <div className={styles.body}>
        <Icon style={{ color }} />
        <Stack gap={8} className={styles.words}>
          <p>{message}</p>
          {detail && <p className={styles.detail}>{detail}</p>}
          {props.children}
        </Stack>
      </div>
    </DialogSurface>
  );
}
