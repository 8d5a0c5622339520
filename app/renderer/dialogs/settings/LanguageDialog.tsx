import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { languageFor, LANGUAGES } from '../../../text';
import type { DialogProps } from '../../frame/dialogs';
import { DialogFrame } from '../../parts/DialogFrame';
import { Hint } from '../../parts/layout';
import { ListView } from '../../parts/ListView';
import { usePreferences } from './use-preferences';

const ownName = (language: string): string =>
  new Intl.DisplayNames(language, { type: 'language' }).of(language) ?? language;

/** Chooses and saves the language. */
export default function LanguageDialog({ close }: DialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const { value, change, save } = usePreferences(close);
  return (
    <DialogFrame title={t('language.title')} width={400} onCancel={close} onSubmit={save}>
      <ListView
        label={t('language.title')}
        height={244}
        columns={[
          {
            title: t('language.title'),
            cell: (language) => (language === 'system' ? t('language.system') : ownName(language)),
          },
        ]}
        rows={['system', ...LANGUAGES.toSorted((one, other) => ownName(one).localeCompare(ownName(other), 'en'))]}
        keyOf={(language) => language}
        selected={[value.language === 'system' ? 'system' : languageFor(value.language)]}
        onSelect={([language]) => change({ language })}
        onActivate={() => save()}
      />
      <Hint>{t('language.credit')}</Hint>
    </DialogFrame>
  );
}
