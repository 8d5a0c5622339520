// Remembering a volume's credentials in the desktop's keyring. The settings list the volumes that have an entry there,
// so that mounting any other never starts the keyring or has it ask to be unlocked.
import { randomUUID } from 'node:crypto';
import { basename } from 'node:path';
import { logFailure } from '../base/debug-log';
import { CofferError } from '../base/errors';
import type { Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import type { Credentials } from '../format/credentials';
import { isSecurityKeyPath } from '../format/token-paths';
import type { RememberedVolume } from '../settings/list-files';
import { stablePathOf } from '../settings/stable-path';
import type { SettingsStore } from '../settings/store';
import type { MountedVolume } from '../slots/state';
import { formatEntry, parseEntry } from './entry';
import { deleteSecret, readSecret, writeSecret, type KeyringAccess } from './secret-service';

/** The volumes whose credentials are in the desktop's keyring. */
export class Keyring {
  constructor(
    private readonly store: SettingsStore,
    private readonly access: KeyringAccess,
  ) {}

  /** Whether the user has had this volume remembered. The keyring itself is not asked. */
  async has(path: string): Promise<boolean> {
    return (await this.find(path)) !== undefined;
  }

  /**
   * Stores credentials that have opened a volume of this type. Throws 'keyring-hidden' for a hidden volume, which an
   * entry would give away, and for its outer volume, which would then mount unprotected without a question. Also throws
   * 'keyring-unavailable' and 'program-missing'.
   */
  async remember(path: string, credentials: Credentials, type: MountedVolume['type']): Promise<void> {
    if (type === 'hidden' || type === 'outer') throw new CofferError('keyring-hidden');
    const known = await this.find(path);
    const volume = known ?? { path: await stablePathOf(path), id: randomUUID() };
    const others = this.store.loadRemembered().filter(({ id }) => id !== volume.id);
    // It is listed first, so that no entry can be in the keyring that Coffer is unable to forget.
    this.store.saveRemembered([...others, volume]);
    try {
      if (known) await this.erase(known);
      await this.write(volume, credentials);
    } catch (error) {
      if (!known) this.store.saveRemembered(others);
      throw error;
    }
  }

  /** Replaces a volume's credentials, if it is remembered. Throws as `forget` does. */
  async update(path: string, credentials: Credentials): Promise<void> {
    const volume = await this.find(path);
    if (!volume) return;
    await this.erase(volume);
    await this.write(volume, credentials);
  }

  /**
   * Returns a volume's credentials, whose password the caller wipes. Returns undefined if it is not remembered, or the
   * keyring is locked or absent. Throws only if it is cancelled.
   */
  async recall(path: string): Promise<Credentials | undefined> {
    const volume = await this.find(path);
    const entry = volume && (await readSecret(volume.id, this.access).catch(logFailure('reading the keyring')));
    if (typeof entry === 'object') return withSecret(entry, parseEntry);
    this.access.signal?.throwIfAborted();
    return undefined;
  }

  /**
   * Deletes a volume's entry, and returns whether the keyring had it. Throws 'not-remembered', 'keyring-locked',
   * 'keyring-unavailable' or 'program-missing'.
   */
  async forget(path: string): Promise<boolean> {
    const volume = await this.find(path);
    if (!volume) throw new CofferError('not-remembered', { path });
    const wasThere = await this.erase(volume);
    this.unlist(volume);
    return wasThere;
  }

  /**
   * Stops using the entry for a path where a volume has been created, and tells `operation` if there was one. It would
   * mount an outer volume unprotected, or belongs to a container that was renamed. It is not deleted, since it may be
   * the only record of that container's password. It never throws.
   */
  async abandon(path: string, { onNotice }: Operation): Promise<void> {
    try {
      const volume = await this.find(path);
      if (!volume) return;
      this.unlist(volume);
      onNotice?.({ code: 'keyring-entry-abandoned', details: { path } });
    } catch (error) {
      logFailure("abandoning the keyring's entry")(error);
    }
  }

  /** Has the entry of a container that was moved serve its new path. Throws if the settings cannot be saved. */
  async follow(from: string, to: string): Promise<void> {
    const moved = await this.find(from);
    if (!moved || (await this.has(to))) return;
    const path = await stablePathOf(to);
    this.store.saveRemembered(
      this.store.loadRemembered().map((each) => (each.id === moved.id ? { ...each, path } : each)),
    );
  }

  private unlist(volume: RememberedVolume): void {
    this.store.saveRemembered(this.store.loadRemembered().filter(({ id }) => id !== volume.id));
  }

  private async find(path: string): Promise<RememberedVolume | undefined> {
    const all = this.store.loadRemembered();
    if (all.length === 0) return undefined;
    const stable = await stablePathOf(path);
    return all.find((each) => each.path === stable);
  }

  /**
   * Deletes the volume's entry, and returns whether there was one. Reading it first unlocks it. This also comes before
   * a new entry is written, since KeePassXC 2.7.4 never answers a request to replace one.
   */
  private async erase({ id }: RememberedVolume): Promise<boolean> {
    const entry = await readSecret(id, this.access);
    if (entry === 'locked') throw new CofferError('keyring-locked');
    if (entry !== 'absent') await withSecret(entry, () => deleteSecret(id, this.access));
    return entry !== 'absent';
  }

  private async write({ id, path }: RememberedVolume, credentials: Credentials): Promise<void> {
    // Security keys are looked up anew at each mount, since they can be added and removed.
    const keyfiles = credentials.keyfiles?.filter((each) => !isSecurityKeyPath(each));
    await withSecret(formatEntry({ ...credentials, keyfiles }), (entry) =>
      writeSecret(id, `Coffer: ${basename(path)}`, entry, this.access),
    );
  }
}
