import { Textarea, tokens } from '@fluentui/react-components';
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { CheckResult } from '../../../../core/pure';
import type { DialogProps } from '../../frame/dialogs';
import { DialogFrame } from '../../parts/DialogFrame';
import { Note } from '../../parts/Note';

/** Shows the outcome of a filesystem check, and what the checker printed. */
export default function CheckResultDialog({
  title,
  result,
  close,
}: { title: string; result: CheckResult } & DialogProps): ReactNode {
  const { t } = useTranslation('common');
  const style = { fontFamily: tokens.fontFamilyMonospace, fontSize: 12, blockSize: 240 };
  return (
    <DialogFrame title={title} width={680} onCancel={close}>
      <Note warning={result.outcome === 'damaged'}>{t(`checked.${result.outcome}`)}</Note>
      {result.output !== '' && (
        <Textarea readOnly aria-label={result.program} value={result.output} textarea={{ dir: 'ltr', style }} />
      )}
    </DialogFrame>
  );
}
