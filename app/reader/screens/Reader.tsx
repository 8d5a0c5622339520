import { FluentProvider, makeStyles, tokens } from '@fluentui/react-components';
import { useEffect, useLayoutEffect, useState, type ReactNode } from 'react';
import { I18nextProvider, useTranslation } from 'react-i18next';
import { Announcements } from '../../renderer/frame/announcements';
import { useSystemTheme } from '../../renderer/frame/theme';
import type { Text } from '../../text';
import { Browse } from './Browse';
import { Unlock, type Unlocked } from './Unlock';

const useStyles = makeStyles({
  page: {
    display: 'flex',
    flexDirection: 'column',
    gap: '12px',
    boxSizing: 'border-box',
    blockSize: '100%',
    padding: '12px 16px',
    overflowY: 'auto',
    backgroundColor: tokens.colorNeutralBackground3,
  },
});

function Screens(): ReactNode {
  const [file, setFile] = useState<File>();
  const [unlocked, setUnlocked] = useState<Unlocked>();
  const [wasIdle, setWasIdle] = useState(false);
  useEffect(() => () => unlocked?.session.close(), [unlocked]);

  function lock(isIdle: boolean): void {
    setUnlocked(undefined);
    setWasIdle(isIdle);
  }
  return (
    <div className={useStyles().page}>
      {unlocked ? (
        <Browse {...unlocked} onLock={lock} />
      ) : (
        <Unlock file={file} wasIdle={wasIdle} onFile={setFile} onUnlocked={setUnlocked} />
      )}
    </div>
  );
}

/** The whole page, in its theme, language and text direction. Its title names no file, since the history keeps it. */
export function Reader({ text }: { text: Text }): ReactNode {
  const { language } = useTranslation('reader', { i18n: text }).i18n;
  const dir = text.dir(language);
  useLayoutEffect(() => {
    Object.assign(document.documentElement, { lang: language, dir });
    document.title = text.t('title', { ns: 'reader' });
  }, [text, language, dir]);
  return (
    <I18nextProvider i18n={text}>
      <FluentProvider theme={useSystemTheme()} dir={dir}>
        <Screens />
        <Announcements />
      </FluentProvider>
    </I18nextProvider>
  );
}
