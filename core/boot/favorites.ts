// System favorites: volumes that are mounted at every start, before services and logins.
import { existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import * as z from 'zod/mini';
import { CofferError } from '../base/errors';
import type { HeaderRewrite, Operation } from '../base/operation';
import { copySecret } from '../base/secret';
import { waitUntil } from '../base/wait';
import type { Credentials } from '../format/credentials';
import { KDF_NAMES, type KdfName } from '../format/kdf';
import { checkLimits } from '../format/password-rules';
import { isTokenPath } from '../format/token-paths';
import { mountAsking } from '../mount/asking';
import { actingUserName, actOnBehalfOf, sudoUser } from '../os/accounts';
import { stableDevicePath } from '../os/devices';
import { slotLabel } from '../slots/names';
import { LETTERS_FROM_C } from '../slots/slot-folder';
import { requireSystemRights } from './access';
import { replaceFile } from './files';
import { takeBootPassword } from './boot-password';
import { refuseUnsupported } from './uses';
import { validateVersion1 } from './validation';

export interface SystemFavorite {
  path: string;
  /** The first letter from C: that no other has, when absent. */
  slot?: number;
  label?: string;
  readOnly?: boolean;
  /** The system's own when absent. */
  pim?: number;
  kdf?: KdfName;
  keyfiles?: string[];
  /** Its user can work with its files, but neither list nor dismount it. */
  adminOnly?: boolean;
  /** The user that it is mounted for, who is the one that added it. Root when absent. */
  user?: string;
}

const FILE = '/etc/coffer/system-favorites.json';
const DEVICE_MILLISECONDS = 15_000;
/** A question for a password times out, so that a machine with nobody at it still starts. */
const ANSWER_SECONDS = 120;

/** The schema of a list of system favorites. */
export const systemFavoritesSchema = (): z.ZodMiniType<SystemFavorite[]> =>
  z.array(
    z.object({
      path: z.string(),
      slot: z.optional(z.int()),
      label: z.optional(z.string()),
      readOnly: z.optional(z.boolean()),
      pim: z.optional(z.int()),
      kdf: z.optional(z.enum(KDF_NAMES)),
      keyfiles: z.optional(z.array(z.string())),
      adminOnly: z.optional(z.boolean()),
      user: z.optional(z.string()),
    }),
  );

/** Reads the text of system-favorites.json. Throws 'newer-format', or an Error if it is malformed. */
export function parseSystemFavorites(text: string): SystemFavorite[] {
  const schema = z.object({ favorites: systemFavoritesSchema() });
  return validateVersion1(schema, JSON.parse(text), FILE).favorites;
}

/**
 * Returns the system favorites in the order in which they are mounted. Throws as `requireSystemRights` does and as
 * `parseSystemFavorites` does.
 */
export function readSystemFavorites(): SystemFavorite[] {
  requireSystemRights();
  if (!existsSync(FILE)) return [];
  return parseSystemFavorites(readFileSync(FILE, 'utf8'));
}

const stablePath = (path: string): string => stableDevicePath(resolve(path));

/**
 * Replaces the system favorites, which are mounted in this order, and returns them with their slots, users and absolute
 * paths filled in. Throws 'not-found' for a new one's missing volume or keyfile, 'no-free-slot', 'system-letter-taken',
 * 'pim-out-of-range', 'system-unsupported' for a keyfile on a token, and as `readSystemFavorites` does.
 */
export function saveSystemFavorites(wanted: SystemFavorite[]): SystemFavorite[] {
  const known = readSystemFavorites().map(({ path }) => path);
  const free = LETTERS_FROM_C.filter((letter) => !wanted.some(({ slot }) => slot === letter));
  const defaultUser = sudoUser() ? actingUserName() : undefined;
  const favorites = wanted.map(({ path, slot: wantedSlot, user = defaultUser, ...rest }, index) => {
    const slot = wantedSlot ?? free.shift();
    const keyfiles = rest.keyfiles?.map((keyfile) =>
      isTokenPath(keyfile) ? refuseUnsupported('token://') : resolve(keyfile),
    );
    const missing = known.includes(path) ? undefined : [path, ...(keyfiles ?? [])].find((each) => !existsSync(each));
    if (missing) throw new CofferError('not-found', { path: missing });
    if (!slot) throw new CofferError('no-free-slot');
    if (wanted.slice(0, index).some((other) => other.slot === slot)) {
      throw new CofferError('system-letter-taken', { drive: slotLabel(slot) });
    }
    checkLimits(0, rest.pim ?? 0);
    return { ...rest, path: stablePath(path), slot, keyfiles, user };
  });
  mkdirSync(dirname(FILE), { recursive: true });
  if (favorites.length === 0) rmSync(FILE, { force: true });
  else replaceFile(FILE, `${JSON.stringify({ version: 1, favorites }, undefined, 2)}\n`, 0o600);
  return favorites;
}

/**
 * Adds a system favorite, or replaces the one with the same path, and returns it as stored. Throws as
 * `saveSystemFavorites` does.
 */
export function addSystemFavorite(favorite: SystemFavorite): SystemFavorite {
  const favorites = readSystemFavorites();
  const found = favorites.findIndex(({ path }) => path === stablePath(favorite.path));
  const index = found < 0 ? favorites.length : found;
  return saveSystemFavorites(
    favorites.toSpliced(index, 1, { ...favorite, slot: favorite.slot ?? favorites[index]?.slot }),
  )[index];
}

/**
 * Updates the PIM and key derivation that a volume's system favorite names, after its header was rewritten. Does
 * nothing if there is no such favorite, or unless this is root. Throws as `saveSystemFavorites` does.
 */
export function updateSystemFavorite({ path, kdf, pim }: HeaderRewrite): void {
  if (process.getuid?.() !== 0 || !existsSync(FILE)) return;
  const favorites = readSystemFavorites();
  const favorite = favorites.find((each) => each.path === stablePath(path));
  if (!favorite) return;
  favorite.kdf &&= kdf;
  if (favorite.pim !== undefined) favorite.pim = pim;
  saveSystemFavorites(favorites);
}

/** Removes the system favorite with that path. Throws 'system-favorite-unknown', and as `saveSystemFavorites` does. */
export function removeSystemFavorite(path: string): void {
  const favorites = readSystemFavorites();
  const others = favorites.filter((favorite) => favorite.path !== stablePath(path));
  if (others.length === favorites.length) throw new CofferError('system-favorite-unknown', { path });
  saveSystemFavorites(others);
}

export interface FavoriteWords {
  question(path: string): string;
  onFailure(path: string, error: unknown): void;
}

async function mountFavorite(
  { user, adminOnly, pim, kdf, keyfiles = [], ...options }: SystemFavorite,
  system: Credentials | undefined,
  words: FavoriteWords,
  operation: Operation,
): Promise<void> {
  await actOnBehalfOf(user);
  if (!(await waitUntil(() => existsSync(options.path), DEVICE_MILLISECONDS))) {
    throw new CofferError('not-found', { path: options.path });
  }
  const own = { pim, kdf, keyfiles };
  const known = [
    ...(keyfiles.length > 0 ? [{ ...own, password: new Uint8Array() }] : []),
    ...(system ? [{ ...own, password: copySecret(system.password), pim: pim ?? system.pim }] : []),
  ];
  const asking = { known, question: words.question(options.path), seconds: ANSWER_SECONDS };
  await mountAsking({ ...options, keptFromUser: adminOnly, credentials: own }, asking, operation);
}

/**
 * Mounts each system favorite, trying its keyfiles and the boot password before it asks for a password. One that fails
 * is passed to `words.onFailure`, and the others are still mounted. Throws as `readSystemFavorites` does.
 */
export async function mountSystemFavorites(words: FavoriteWords, operation: Operation): Promise<void> {
  const system = takeBootPassword();
  try {
    for (const favorite of readSystemFavorites()) {
      await mountFavorite(favorite, system, words, operation).catch((error: unknown) =>
        words.onFailure(favorite.path, error),
      );
    }
  } finally {
    system?.password.fill(0);
  }
}
