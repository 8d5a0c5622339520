import { FluentProvider } from '@fluentui/react-components';
import { useLayoutEffect, type ReactNode } from 'react';
import { I18nextProvider, useTranslation } from 'react-i18next';
import { Announcements } from './announcements';
import { DialogHost } from './dialogs';
import { text } from './text';
import { useSystemTheme } from './theme';

/** Wraps a window's content in its theme, language, text direction, dialogs and announcements. */
export function Frame({ children }: { children: ReactNode }): ReactNode {
  const { language } = useTranslation(undefined, { i18n: text }).i18n;
  const dir = text.dir(language);
  useLayoutEffect(() => {
    document.documentElement.lang = language;
    document.documentElement.dir = dir;
  }, [language, dir]);
  return (
    <I18nextProvider i18n={text}>
      <FluentProvider theme={useSystemTheme()} dir={dir}>
        <DialogHost>{children}</DialogHost>
        <Announcements />
      </FluentProvider>
    </I18nextProvider>
  );
}
