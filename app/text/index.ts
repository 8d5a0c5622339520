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

/**
 * Loads a language, with English to fall back on, and makes it the current one. `only` names the namespaces to load;
 * the default is all but the command line's and the reader's.
 */
export async function switchLanguage(text: Text, language: string, only?: string[]): Promise<void> {
  const missing = CATALOGUES.filter(({ namespace }) =>
    only ? only.includes(namespace) : !['cli', 'reader'].includes(namespace),
  ).filter(
    (entry) => [language, 'en'].includes(entry.language) && !text.hasResourceBundle(entry.language, entry.namespace),
  );
  await Promise.all(
    missing.map(async (entry) => text.addResourceBundle(entry.language, entry.namespace, await entry.load())),
  );
  await text.changeLanguage(language);
}

/** A limit is rounded towards the sizes that it allows, and written so that it can be typed as it stands. */
const LIMITS: Record<string, (value: number) => number> = { maximum: Math.floor, free: Math.floor, minimum: Math.ceil };

/** Words a size such as 1.5 MiB in the current language. The role 'maximum' or 'free' rounds down, and 'minimum' up. */
export function formatSize(text: Text, bytes: number, role = ''): string {
  const { value, decimals, unit, exact } = scaleSize(bytes);
  const round = LIMITS[role];
  const shown = round ? round(exact * 10 ** decimals) / 10 ** decimals : value;
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, useGrouping: !round };
  return text.t(`units:${unit}`, {
    value: shown.toLocaleString(text.language, digits),
    interpolation: { escapeValue: false },
  });
}

/** Keeps a path, a name or a drive letter in its own direction inside a right-to-left sentence. */
const isolate = (value: string): string => `${/^[/~]/.test(value) ? '\u2066' : '\u2068'}${value}\u2069`;

/**
 * Makes a translator for the language. `only` names the namespaces to load. In a text, `{{size, bytes}}` formats a
 * size.
 */
export async function createText(language: string, only?: string[]): Promise<Text> {
  const text = createInstance();
  // Nothing here builds markup, so there is nothing to escape. A terminal would print the isolating marks.
  const isolates = (): boolean => !only?.includes('cli') && text.dir() === 'rtl';
  await text.init({
    resources: {},
    fallbackLng: 'en',
    interpolation: { escape: (value) => (isolates() && value ? isolate(value) : value) },
    showSupportNotice: false,
  });
  text.services.formatter?.add('bytes', (bytes: number, _language, options: { interpolationkey?: string }) =>
    formatSize(text, bytes, options.interpolationkey),
  );
  await switchLanguage(text, language, only);
  return text;
}

/** Words a failure as a problem and a piece of advice. */
export function describeError(text: Text, { code, details }: Failure): ErrorWords {
  const say = (part: keyof ErrorWords): string => text.t(`errors:errors.${code}.${part}`, { replace: details });
  return { problem: say('problem'), advice: say('advice') };
}

/** Words a notice. */
export const describeNotice = (text: Text, { code, details }: Notice): string =>
  text.t(`errors:notices.${code}`, { replace: details ?? {} });
