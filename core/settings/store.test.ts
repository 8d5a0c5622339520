import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { CofferError } from '../base/errors';
import { KDF_NAMES } from '../format/kdf';
import { credentialDefaults, FAVORITE_FLAGS, favoriteRequest, mountOptionsFor } from './favorites';
import { importFromVeraCrypt } from './import';
import { DEFAULT_PREFERENCES } from './preferences';
import { favoriteSchema, preferenceChangesSchema } from './schemas';
import { settingsFolder, SettingsStore } from './store';

const FIXTURES = join(import.meta.dirname, 'fixtures');
const FUZZ = { seed: 20261221, numRuns: Number(process.env.COFFER_FUZZ_RUNS ?? 150) };
const FAVORITES = 'Favorite Volumes.xml';
const ID = '00112233445566778899aabbccddeeff'.repeat(2);

let folder, notices, store;
beforeEach(() => {
  folder = fs.mkdtempSync(join(tmpdir(), 'coffer-settings-'));
  notices = [];
  store = new SettingsStore((notice) => notices.push(notice), folder);
});
afterEach(() => {
  vi.unstubAllEnvs();
  fs.rmSync(folder, { recursive: true });
});

const put = (name, contents) => fs.writeFileSync(join(folder, name), contents);
const get = (name) => fs.readFileSync(join(folder, name), 'utf8');
const favoritesXml = (volumes) => `<VeraCrypt><favorites>${volumes}</favorites></VeraCrypt>`;
const attributes = (count) => Array.from({ length: count }, (_, index) => ` a${index.toString(36)}=""`).join('');

test('files that Coffer 0.1 wrote keep opening', () => {
  fs.cpSync(join(FIXTURES, 'coffer-0.1'), folder, { recursive: true });
  expect(store.load()).toEqual({
    preferences: {
      ...DEFAULT_PREFERENCES,
      saveHistory: true,
      lastSlot: 13,
      theme: 'dark',
      dismountOnIdle: true,
      idleMinutes: 5,
      cacheDuringFavorites: false,
      defaultKdf: 'argon2id',
      hotKeys: { dismountAll: 'Ctrl+Alt+D' },
    },
    favorites: [
      { path: '/home/zoë/work.hc', slot: 13, label: '<b>&"', pim: 500, kdf: 'sha256', readOnly: true },
      { path: '/dev/sdb1', slot: 30, directory: '/mnt/usb', volumeId: ID, useVolumeId: true, mountOnArrival: true },
    ],
    history: ['/home/zoë/work.hc', '/dev/sdb1'],
    defaultKeyfiles: ['/media/key/a b.key', 'token://slot/1/file/k'],
  });
  expect(notices).toEqual([]);
});

test('the folder follows XDG_CONFIG_HOME, unless Coffer is portable', () => {
  vi.stubEnv('XDG_CONFIG_HOME', '/x');
  expect(settingsFolder()).toBe('/x/coffer');
  vi.stubEnv('COFFER_PORTABLE_DIR', '/stick/Coffer');
  expect(settingsFolder()).toBe('/stick/Coffer');
});

test('every preference survives a restart, in a private file', () => {
  const flipped = Object.entries(DEFAULT_PREFERENCES).filter(([, value]) => typeof value === 'boolean');
  const changed = preferenceChangesSchema.parse({
    ...Object.fromEntries(flipped.map(([name, value]) => [name, !value])),
    filesystemOptions: 'noatime',
    backend: 'nbd',
    idleMinutes: 7,
    lastSlot: 40,
    defaultKdf: 'ripemd160',
    zoomPercent: 150,
    freeProcessors: 2,
    tokenLibrary: '/a&b.so',
    hotKeys: { wipeCache: 'Ctrl+Shift+Super+F5' },
    language: 'ar',
    theme: 'light',
    windowWidth: 800,
    windowHeight: 600,
    deferredConversion: '/dev/sdb1',
  });
  store.updatePreferences(changed);
  expect(new SettingsStore(undefined, folder).load().preferences).toEqual(changed);
  expect(fs.readdirSync(folder)).toEqual(['Configuration.xml']);
  expect(fs.statSync(join(folder, 'Configuration.xml')).mode & 0o777).toBe(0o600);
});

test('unknown keys and attributes are kept, and an unusable value is reported once', () => {
  const keys = '<config key="Future">a&amp;b</config><config key="CachePasswords">maybe</config>';
  put('Configuration.xml', `<VeraCrypt><configuration>${keys}</configuration></VeraCrypt>`);
  put(FAVORITES, favoritesXml('<volume future="x">/a</volume>'));
  store.load();
  store.saveFavorites(store.updatePreferences({ theme: 'dark' }).favorites);
  expect(get('Configuration.xml')).toContain('<config key="Future">a&amp;b</config>');
  expect(get(FAVORITES)).toContain('<volume future="x">/a</volume>');
  expect(notices).toMatchObject([{ code: 'setting-ignored', details: { key: 'CachePasswords', value: 'maybe' } }]);
});

test('history is off by default, holds the newest twenty, and is erased with the last letter', () => {
  store.addToHistory('/a');
  expect(fs.readdirSync(folder)).toEqual([]);
  store.updatePreferences({ saveHistory: true, lastSlot: 13 });
  for (let index = 0; index < 25; index++) store.addToHistory(`/v${index}`);
  const { history } = store.addToHistory('/v10');
  expect([history.length, history[0], history[1], history[19]]).toEqual([20, '/v10', '/v24', '/v5']);
  store.updatePreferences({ saveHistory: false });
  expect(fs.readdirSync(folder)).toEqual(['Configuration.xml']);
  expect(get('Configuration.xml')).not.toContain('M:');
});

describe('other spellings of one file', () => {
  const volume = '<volume label="é" mountpoint="M:\\">/größe</volume>';
  const clean = `<?xml version="1.0" encoding="utf-8"?>\n${favoritesXml(`\n${volume}\n`)}\n`;
  test.each(
    Object.entries({
      BOM: `\ufeff${clean}`,
      CRLF: clean.replaceAll('\n', '\r\n'),
      'UTF-16 LE': Buffer.from(`\ufeff${clean}`, 'utf16le'),
      'UTF-16 BE': Buffer.from(`\ufeff${clean}`, 'utf16le').swap16(),
      'UTF-16 with no BOM': Buffer.from(clean, 'utf16le'),
      'declared Latin-1': Buffer.from(clean.replace('utf-8', 'ISO-8859-1'), 'latin1'),
      'attribute order and quotes': favoritesXml("<volume mountpoint='m:' label='&#233;'>/gr&#xF6;ße</volume>"),
      'comments, CDATA and indenting': clean.replace('/größe', '\n  <!-- x --><![CDATA[/größe]]>\n'),
    }),
  )('%s', (_name, contents) => {
    put(FAVORITES, contents);
    expect(store.load().favorites).toEqual([{ path: '/größe', slot: 13, label: 'é' }]);
  });
});

test.each([
  ['settings-too-large', favoritesXml(' '.repeat(1024 * 1024))],
  ['settings-unsafe', `<!DOCTYPE a [<!ENTITY b "c">]>${favoritesXml('<volume>&b;</volume>')}`],
  ['settings-unsafe', favoritesXml('<a>'.repeat(5000) + '</a>'.repeat(5000))],
  ['settings-too-complex', favoritesXml('<a>'.repeat(50_000) + '</a>'.repeat(50_000))],
  ['settings-too-complex', favoritesXml(`<volume${attributes(100_000)}>/a</volume>`)],
  ['settings-too-complex', Buffer.from(favoritesXml(`<volume${attributes(30_000)}>/a</volume>`), 'utf16le')],
  ['settings-malformed', '<VeraCrypt><favorites><volume>/a</vol'],
  ['settings-malformed', ''],
  ['settings-encoding', Buffer.from(favoritesXml('<volume>/größe</volume>'), 'latin1')],
  ['settings-not-found', '<html></html>'],
])('%s: refused by import, and set aside but never overwritten by the store', (code, contents) => {
  put(FAVORITES, contents);
  put(`${FAVORITES}.damaged`, 'earlier');
  expect(() => importFromVeraCrypt(store, join(folder, FAVORITES))).toThrow(code);
  expect(store.saveFavorites([{ path: '/new' }]).favorites).toEqual([{ path: '/new' }]);
  const kept = join(folder, `${FAVORITES}.damaged-2`);
  expect(notices).toMatchObject([{ code: 'settings-set-aside', details: { kept } }]);
  expect(fs.readFileSync(kept).equals(Buffer.from(contents))).toBe(true);
  expect(get(`${FAVORITES}.damaged`)).toBe('earlier');
});

test('the most favorites that the window allows are saved and read, with every attribute set', () => {
  const flags = Object.fromEntries(FAVORITE_FLAGS.map((flag) => [flag, true]));
  const favorite = {
    ...flags,
    path: '/a&b',
    label: '<\x01>',
    directory: '/m',
    slot: 3,
    volumeId: ID,
    pim: 1,
    kdf: 'sha256',
  };
  const favorites = Array.from({ length: 1000 }, () => favorite);
  expect(store.saveFavorites(favorites).favorites).toEqual(favorites);
});

test('a file that cannot be read gives defaults and is not replaced', () => {
  fs.mkdirSync(join(folder, 'Configuration.xml'));
  expect(store.load().preferences).toEqual(DEFAULT_PREFERENCES);
  expect(notices).toMatchObject([{ code: 'settings-unreadable' }]);
  expect(() => store.updatePreferences({ theme: 'dark' })).toThrow('is-directory');
});

test('imports the Windows edition, without settings that would break every mount', () => {
  const summary = importFromVeraCrypt(store, join(FIXTURES, 'veracrypt-windows'));
  expect(summary).toMatchObject({ favorites: 2, history: 1, defaultKeyfiles: 1, ignoredKeys: [] });
  expect(summary.windowsPaths).toHaveLength(4);
  const { preferences, favorites } = store.load();
  expect(preferences).toEqual({
    ...DEFAULT_PREFERENCES,
    cachePasswords: true,
    saveHistory: true,
    backgroundTask: false,
    idleMinutes: 45,
    lastSlot: 13,
    language: 'de',
    defaultKdf: 'whirlpool',
    hotKeys: { dismountAll: 'Ctrl+Alt+D' },
  });
  expect(favorites).toMatchObject([
    { path: 'D:\\Überweisungen\\a.hc', slot: 13, label: 'Büro & Steuer', pim: 500, kdf: 'sha256', mountOnLogon: true },
    { slot: 24, volumeId: ID, useVolumeId: true, trueCrypt: true, kdf: 'ripemd160' },
  ]);
});

test('imports the Linux edition once, beside what is there', () => {
  store.saveFavorites([{ path: '/mine' }]);
  importFromVeraCrypt(store, join(FIXTURES, 'veracrypt-linux'));
  expect(importFromVeraCrypt(store, join(FIXTURES, 'veracrypt-linux')).favorites).toBe(0);
  const { preferences, favorites } = store.load();
  expect(preferences).toEqual({
    ...DEFAULT_PREFERENCES,
    backgroundTask: false,
    defaultKdf: 'sha256',
    filesystemOptions: 'noatime',
    lastSlot: 30,
    idleMinutes: 15,
    hardwareCrypto: false,
    saveHistory: true,
    wipeCacheOnExit: true,
  });
  expect(favorites).toEqual([
    { path: '/mine' },
    { path: '/data/größe.hc', slot: 1, directory: '/mnt/w', mountOnLogon: true },
    { path: '/dev/sdb1', slot: 2, readOnly: true, mountOnLogon: true },
    { path: '/data/raw', slot: 40, deviceOnly: true, mountOnLogon: true },
  ]);
});

test('a favorite overrides the defaults and the typed PIM', () => {
  const preferences = { ...DEFAULT_PREFERENCES, mountReadOnly: true, noAdmin: true, useKeyfiles: true };
  const favorite = { path: '/dev/sdb1', slot: 3, pim: 9, volumeId: ID, useVolumeId: true };
  expect(mountOptionsFor(preferences)).toMatchObject({ readOnly: true, noAdmin: true });
  const typed = { ...credentialDefaults({ preferences, defaultKeyfiles: ['/k'] }), pim: 1, password: new Uint8Array() };
  expect(favoriteRequest(preferences, favorite, typed)).toMatchObject({
    path: `ID:${ID}`,
    slot: 3,
    readOnly: false,
    noAdmin: true,
    credentials: { pim: 9, keyfiles: ['/k'] },
  });
});

test('any path and label come back unchanged', () => {
  const awkward = fc.constantFrom(...' \n\r\t<>&"\'\u00a0\u2028\ufeff', '&amp;', ']]>', '<!DOCTYPE', '😀');
  const unit = fc.oneof(awkward, fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }));
  const text = fc.string({ unit, minLength: 1 }).filter((value) => !value.includes('\0'));
  const favorite = fc.record(
    {
      path: text,
      label: text,
      directory: text.map((name) => `/${name}`),
      slot: fc.integer({ min: 1, max: 64 }),
      kdf: fc.constantFrom(...KDF_NAMES),
    },
    { requiredKeys: ['path'] },
  );
  fc.assert(
    fc.property(fc.array(favorite, { maxLength: 4 }), (favorites) => {
      expect(store.saveFavorites(favorites).favorites).toEqual(favorites);
    }),
    FUZZ,
  );
}, 0);

test('a mangled file gives valid settings or a worded error', () => {
  const samples = fs
    .readdirSync(FIXTURES, { recursive: true })
    .filter((name) => name.endsWith('.xml'))
    .sort()
    .map((name) => fs.readFileSync(join(FIXTURES, name), 'latin1'));
  const insertion = fc.oneof(
    fc.string(),
    fc.constantFrom('<', '"', '&#0;', '\xff', '<![CDATA[', ' __proto__="1"', '-9'),
  );
  const edit = fc.tuple(fc.nat(), fc.nat(12), insertion);
  fc.assert(
    fc.property(fc.constantFrom(...samples), fc.array(edit, { minLength: 1, maxLength: 3 }), (sample, edits) => {
      const apply = (text, [at, cut, added]) =>
        text.slice(0, at % text.length) + added + text.slice((at % text.length) + cut);
      put('mangled', Buffer.from(edits.reduce(apply, sample), 'latin1'));
      const target = new SettingsStore(undefined, join(folder, 'target'));
      try {
        importFromVeraCrypt(target, join(folder, 'mangled'));
      } catch (error) {
        expect(error).toBeInstanceOf(CofferError);
        expect(fs.existsSync(target.folder)).toBe(false);
      }
      const { preferences, favorites } = target.load();
      preferenceChangesSchema.parse(preferences);
      favorites.forEach((found) => favoriteSchema.parse(found));
      fs.rmSync(target.folder, { recursive: true, force: true });
    }),
    FUZZ,
  );
}, 0);
