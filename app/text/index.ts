// The catalogue, shared by the command line, main and the renderer. Each locales/<language>/<name>.json is a namespace.
import { createInstance, type i18n, type ResourceLanguage } from 'i18next';
import type { ErrorCode, Failure, Notice, NoticeCode } from '../../core/pure';
import englishErrors from '../../locales/en/errors.json';
import { scaleSize } from './size';

export type Text = i18n;

export interface ErrorWords {
  problem: string;
  advice: string;
}

englishErrors satisfies { errors: Record<ErrorCode, ErrorWords>; notices: Record<NoticeCode, string> };

const CATALOGUES = Object.entries(
  import.meta.glob<ResourceLanguage>('../../locales/*/*.json', { import: 'default' }),
).map(([path, load]) => {
  const [language, file] = path.split('/').slice(-2);
  return { language, namespace: file.replace(/\.json$/, ''), load };
});

export const LANGUAGES = [...new Set(CATALOGUES.map(({ language }) => language))];

/** The language that we have for a locale such as de_AT.UTF-8 or zh-CN. */
export function languageFor(locale: string): string {
  const base = (tag: string): string => tag.split(/[-_.@]/)[0].toLowerCase();
  return LANGUAGES.find((language) => base(language) === base(locale)) ?? 'en';
}

export async function switchLanguage(text: Text, language: string, only?: string[]): Promise<void> {
  const missing = CATALOGUES.filter(({ namespace }) => (only ? only.includes(namespace) : namespace !== 'cli')).filter(
    (entry) => [language, 'en'].includes(entry.language) && !text.hasResourceBundle(entry.language, entry.namespace),
  );
  await Promise.all(
    missing.map(async (entry) => text.addResourceBundle(entry.language, entry.namespace, await entry.load())),
  );
  await text.changeLanguage(language);
}

export function formatSize(text: Text, bytes: number): string {
  const { value, decimals, unit } = scaleSize(bytes);
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return text.t(`units:${unit}`, { value: value.toLocaleString(text.language, digits) });
}

/** Placeholders are named; `{{size, bytes}}` formats a size. `only` names the namespaces to load. */
export async function createText(language: string, only?: string[]): Promise<Text> {
  const text = createInstance();
  // Nothing here builds markup, so there is nothing to escape: React and the terminal take text as text.
  await text.init({
    resources: {},
    fallbackLng: 'en',
    interpolation: { escapeValue: false },
    showSupportNotice: false,
  });
  text.services.formatter?.add('bytes', (bytes: number) => formatSize(text, bytes));
  await switchLanguage(text, language, only);
  return text;
}

export function describeError(text: Text, { code, details }: Failure): ErrorWords {
  const say = (part: keyof ErrorWords): string => text.t(`errors:errors.${code}.${part}`, { replace: details });
  return { problem: say('problem'), advice: say('advice') };
}

export const describeNotice = (text: Text, { code, details }: Notice): string =>
  text.t(`errors:notices.${code}`, { replace: details ?? {} });
