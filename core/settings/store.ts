import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
import { CofferError } from '../base/errors';
import type { Notice } from '../base/operation';
import { CONFIGURATION, readPreferences, writePreferences } from './configuration-file';
import type { Favorite, Settings } from './favorites';
import { readSettingsFile, replaceSettingsFile, setAside } from './files';
import {
  FAVORITES,
  HISTORY,
  KEYFILES,
  readFavorites,
  readPaths,
  REMEMBERED,
  writeFavorites,
  writePaths,
  type RememberedVolume,
} from './list-files';
import { DEFAULT_PREFERENCES, MAX_HISTORY, type Preferences } from './preferences';
import type { OnIgnored } from './values';
import { formatEntries, parseEntries, type Entry, type FileFormat } from './xml';

/** The user's configuration folder: $XDG_CONFIG_HOME, or ~/.config. */
export function configHome(): string {
  const named = process.env.XDG_CONFIG_HOME;
  return named && isAbsolute(named) ? named : join(homedir(), '.config');
}

/** The folder of Coffer's settings: a portable Coffer's own, or "coffer" in the user's configuration folder. */
export function settingsFolder(): string {
  const portable = process.env.COFFER_PORTABLE_DIR;
  return portable ? resolve(portable) : join(configHome(), 'coffer');
}

/**
 * The settings files. Every call reads them afresh, so the window and the command line never undo each other's changes.
 * Reading always succeeds, with a notice where it fell back to defaults; writing throws.
 */
export class SettingsStore {
  private readonly reported = new Set<string>();

  constructor(
    private readonly onNotice: (notice: Notice) => void = () => {},
    readonly folder: string = settingsFolder(),
  ) {}

  /** Reads all the settings. */
  load(): Settings {
    const preferences = this.preferencesIn(this.readOrEmpty(CONFIGURATION));
    return {
      preferences,
      favorites: this.loadFavorites(),
      history: preferences.saveHistory ? readPaths(this.readOrEmpty(HISTORY)).slice(0, MAX_HISTORY) : [],
      defaultKeyfiles: this.loadDefaultKeyfiles(),
    };
  }

  loadFavorites(): Favorite[] {
    return readFavorites(this.readOrEmpty(FAVORITES), this.onIgnored(FAVORITES));
  }

  loadDefaultKeyfiles(): string[] {
    return readPaths(this.readOrEmpty(KEYFILES));
  }

  loadRemembered(): RememberedVolume[] {
    return this.readOrEmpty(REMEMBERED)
      .map(({ text, attributes }) => ({ path: text, id: attributes.id }))
      .filter(({ id }) => /^\w[\w-]*$/.test(id ?? ''));
  }

  saveRemembered(volumes: RememberedVolume[]): void {
    this.replaceList(
      REMEMBERED,
      volumes.map(({ path, id }) => ({ text: path, attributes: { id } })),
    );
  }

  /** Saves the changes and returns all the settings. Turning the history off erases it. */
  updatePreferences(changes: Partial<Preferences>): Settings {
    const entries = this.read(CONFIGURATION);
    const given = Object.entries(changes).filter(([, value]) => value !== undefined);
    const preferences: Preferences = { ...this.preferencesIn(entries), ...Object.fromEntries(given) };
    if (!preferences.saveHistory) preferences.lastSlot = 0;
    this.write(CONFIGURATION, writePreferences(entries, preferences));
    return preferences.saveHistory ? this.load() : this.clearHistory();
  }

  saveFavorites(favorites: Favorite[]): Settings {
    return this.replaceList(FAVORITES, writeFavorites(favorites));
  }

  saveDefaultKeyfiles(paths: string[]): Settings {
    return this.replaceList(KEYFILES, writePaths(paths));
  }

  /** Puts `paths` at the top of the history, unless that is turned off, and returns all the settings. */
  addToHistory(...paths: string[]): Settings {
    const settings = this.load();
    if (!settings.preferences.saveHistory) return settings;
    return this.replaceList(HISTORY, writePaths([...new Set([...paths, ...settings.history])].slice(0, MAX_HISTORY)));
  }

  clearHistory(): Settings {
    this.write(HISTORY, []);
    return this.load();
  }

  private preferencesIn(entries: Entry[]): Preferences {
    return { ...DEFAULT_PREFERENCES, ...readPreferences(entries, this.onIgnored(CONFIGURATION)) };
  }

  private replaceList(format: FileFormat, entries: Entry[]): Settings {
    // Reading first sets a damaged file aside, and refuses to replace one that cannot be read.
    this.read(format);
    this.write(format, entries);
    return this.load();
  }

  private read(format: FileFormat): Entry[] {
    const path = this.pathOf(format);
    const bytes = readSettingsFile(path);
    if (!bytes) return [];
    try {
      const entries = parseEntries(bytes, format, path);
      if (entries) return entries;
    } catch (error) {
      if (!(error instanceof CofferError)) throw error;
    }
    this.onNotice({ code: 'settings-set-aside', details: { path, kept: setAside(path) } });
    return [];
  }

  private readOrEmpty(format: FileFormat): Entry[] {
    try {
      return this.read(format);
    } catch (error) {
      if (!(error instanceof CofferError)) throw error;
      this.reportOnce({ code: 'settings-unreadable', details: { path: this.pathOf(format) } });
      return [];
    }
  }

  private write(format: FileFormat, entries: Entry[]): void {
    replaceSettingsFile(this.pathOf(format), entries.length > 0 ? formatEntries(entries, format) : undefined);
  }

  private pathOf(format: FileFormat): string {
    return join(this.folder, format.fileName);
  }

  private onIgnored(format: FileFormat): OnIgnored {
    const path = this.pathOf(format);
    return (key, value) =>
      this.reportOnce({ code: 'setting-ignored', details: { path, key, value: value.slice(0, 80) } }, path + key);
  }

  private reportOnce(notice: Notice, identity = JSON.stringify(notice)): void {
    if (this.reported.has(identity)) return;
    this.reported.add(identity);
    this.onNotice(notice);
  }
}
