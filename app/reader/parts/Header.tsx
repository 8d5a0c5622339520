import { makeStyles, Select, tokens } from '@fluentui/react-components';
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import logo from '../../../assets/coffer.svg?inline';
import { LANGUAGES, switchLanguage } from '../../text';
import namespaces from './namespaces.json';

const useStyles = makeStyles({
  header: { display: 'flex', flexWrap: 'wrap', alignItems: 'center', gap: '8px' },
  title: { flexGrow: 1, fontSize: tokens.fontSizeBase400, fontWeight: tokens.fontWeightSemibold },
});

function ownName(language: string): string {
  const name = new Intl.DisplayNames(language, { type: 'language' }).of(language) ?? language;
  return name[0].toLocaleUpperCase(language) + name.slice(1);
}

/** The page's name and the choice of language, followed by `children`. */
export function Header({ children }: { children?: ReactNode }): ReactNode {
  const { t, i18n } = useTranslation('reader');
  const styles = useStyles();
  return (
    <header className={styles.header}>
      <img src={logo} alt="" width={28} height={28} />
      <h1 className={styles.title}>{t('title')}</h1>
      <Select
        aria-label={t('language')}
        value={i18n.language}
        onChange={(_event, { value }) => switchLanguage(i18n, value, namespaces)}
      >
        {LANGUAGES.map((language) => (
          <option key={language} value={language} lang={language}>
            {ownName(language)}
          </option>
        ))}
      </Select>
      {children}
    </header>
  );
}
