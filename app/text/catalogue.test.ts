import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../../scripts/lib/run.js';
import { COMMANDS, OPTIONS } from '../cli/options';
import { createText, formatSize, languageFor, LANGUAGES } from '.';

const flatten = (tree, prefix) =>
  Object.entries(tree).flatMap(([key, value]) =>
    typeof value === 'string' ? [[prefix + key, value]] : flatten(value, `${prefix}${key}.`),
  );

function catalogue(language) {
  const folder = join(ROOT, 'locales', language);
  return Object.fromEntries(
    readdirSync(folder).flatMap((file) =>
      flatten(JSON.parse(readFileSync(join(folder, file), 'utf8')), file.replace('.json', ':')),
    ),
  );
}

const english = catalogue('en');
const placeholders = (words) =>
  Object.fromEntries(Object.entries(words).map(([key, text]) => [key, (text.match(/{{.*?}}/g) ?? []).sort()]));

it.each(LANGUAGES.filter((language) => language !== 'en'))(
  '%s has every key, with the same placeholders, translated',
  (language) => {
    const words = catalogue(language);
    expect(placeholders(words)).toEqual(placeholders(english));
    expect(
      Object.keys(words).filter((key) => words[key] === english[key] && /[a-z]{3} [a-z]{3}/.test(words[key])),
    ).toEqual([]);
    const accessKeys = Object.keys(words)
      .filter((key) => key.startsWith('main:menus.'))
      .map((key) => /&(.)/.exec(words[key])[1].toLowerCase());
    expect(new Set(accessKeys).size).toBe(accessKeys.length);
  },
);

it('has every key that the source spells out, and help for every option', () => {
  const sources = readdirSync(join(ROOT, 'app'), { recursive: true }).filter((file) => /(?<!\.test)\.tsx?$/.test(file));
  const asked = sources.flatMap((file) => {
    const source = readFileSync(join(ROOT, 'app', file), 'utf8');
    const namespace = /useTranslation\('(\w+)'/.exec(source)?.[1] ?? 'cli';
    const keys = [...source.matchAll(/\bt\('([\w.:-]+)'/g)].map(([, key]) =>
      key.includes(':') ? key : `${namespace}:${key}`,
    );
    return [
      ...(file.endsWith('help.ts') ? [] : keys),
      ...[...source.matchAll(/UsageError\('(\w+)'/g)].map(([, key]) => `cli:usage.${key}`),
    ];
  });
  const help = Object.keys({ ...COMMANDS, ...OPTIONS }).map((name) => `cli:help.options.${name}`);
  expect([...asked, ...help].filter((key) => !(key in english))).toEqual([]);
});

it('picks a language from a locale, and writes sizes its way', async () => {
  expect(['de_AT.UTF-8', 'zh-CN', 'C.UTF-8', 'eo'].map(languageFor)).toEqual(['de', 'zh', 'en', 'en']);
  expect([formatSize(await createText('fr'), 1.5 * 2 ** 20), formatSize(await createText('ru'), 2048)]).toEqual([
    '1,5 Mio',
    '2 КиБ',
  ]);
});
