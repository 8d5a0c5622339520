import { webDarkTheme, webLightTheme, type Theme } from '@fluentui/react-components';
import { useSyncExternalStore } from 'react';

const COMMON: Partial<Theme> = {
  fontFamilyBase: "'Segoe UI Variable Text', 'Segoe UI', 'Noto Sans', system-ui, sans-serif",
  fontSizeBase300: '13px',
  borderRadiusMedium: '5px',
};

const LIGHT: Theme = { ...webLightTheme, ...COMMON };
const DARK: Theme = { ...webDarkTheme, ...COMMON };

const prefersDark = matchMedia('(prefers-color-scheme: dark)');

function subscribe(onChange: () => void): () => void {
  prefersDark.addEventListener('change', onChange);
  return () => prefersDark.removeEventListener('change', onChange);
}

/** Returns the light or dark theme, whichever the page is asked to show. */
export const useSystemTheme = (): Theme => useSyncExternalStore(subscribe, () => (prefersDark.matches ? DARK : LIGHT));
