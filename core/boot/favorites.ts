// System favorites: volumes that are mounted at every start, before services and logins.
import { existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { CofferError } from '../base/errors';
import type { HeaderRewrite, Operation } from '../base/operation';
import { copySecret } from '../base/secret';
import { waitUntil } from '../base/wait';
import type { Credentials } from '../format/credentials';
import type { KdfName } from '../format/kdf';
import { checkLimits } from '../format/password-rules';
import { isTokenPath } from '../format/token-paths';
import { mountAsking } from '../mount/asking';
import { actingUserName, actOnBehalfOf, sudoUser } from '../os/accounts';
import { stableDevicePath } from '../os/devices';
import { slotLabel } from '../slots/names';
import { LETTERS_FROM_C } from '../slots/slot-folder';
import { requireSystemRights } from './access';
import { replaceFile } from './files';
import { takeOver } from './handover';
import { refuse } from './uses';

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
  /** Whose mount it is: whoever added it, or root. */
  user?: string;
}

const FILE = '/etc/coffer/system-favorites.json';
const DEVICE_MILLISECONDS = 15_000;
/** A machine with nobody at it starts all the same. */
const ANSWER_SECONDS = 120;

export function readSystemFavorites(): SystemFavorite[] {
  requireSystemRights();
  if (!existsSync(FILE)) return [];
  const { version, favorites } = JSON.parse(readFileSync(FILE, 'utf8')) as {
    version: number;
    favorites: SystemFavorite[];
  };
  if (version !== 1) throw new CofferError('newer-format');
  return favorites;
}

const lastingPath = (path: string): string => stableDevicePath(resolve(path));

/** In the order in which they are mounted. */
export function saveSystemFavorites(wanted: SystemFavorite[]): SystemFavorite[] {
  const known = readSystemFavorites().map(({ path }) => path);
  const free = LETTERS_FROM_C.filter((letter) => !wanted.some(({ slot }) => slot === letter));
  const favorites = wanted.map(
    ({ path, slot = free.shift(), user = sudoUser() && actingUserName(), ...rest }, index) => {
      const keyfiles = rest.keyfiles?.map((keyfile) => (isTokenPath(keyfile) ? refuse('token://') : resolve(keyfile)));
      const missing = known.includes(path) ? undefined : [path, ...(keyfiles ?? [])].find((each) => !existsSync(each));
      if (missing) throw new CofferError('not-found', { path: missing });
      if (!slot) throw new CofferError('no-free-slot');
      if (wanted.slice(0, index).some((other) => other.slot === slot))
        throw new CofferError('system-letter-taken', { drive: slotLabel(slot) });
      checkLimits(0, rest.pim ?? 0);
      return { ...rest, path: lastingPath(path), slot, keyfiles, user };
    },
  );
  mkdirSync(dirname(FILE), { recursive: true });
  if (favorites.length === 0) rmSync(FILE, { force: true });
  else replaceFile(FILE, `${JSON.stringify({ version: 1, favorites }, undefined, 2)}\n`, 0o600);
  return favorites;
}

/** One that has this path already is replaced. */
export function addSystemFavorite(favorite: SystemFavorite): SystemFavorite {
  const favorites = readSystemFavorites();
  const found = favorites.findIndex(({ path }) => path === lastingPath(favorite.path));
  const index = found < 0 ? favorites.length : found;
  return saveSystemFavorites(
    favorites.toSpliced(index, 1, { ...favorite, slot: favorite.slot ?? favorites[index]?.slot }),
  )[index];
}

/** Has the system favorite of that volume, if there is one, follow a new header. Only root can see them. */
export function updateSystemFavorite({ path, kdf, pim }: HeaderRewrite): void {
  if (process.getuid?.() !== 0 || !existsSync(FILE)) return;
  const favorites = readSystemFavorites();
  const favorite = favorites.find((each) => each.path === lastingPath(path));
  if (!favorite) return;
  favorite.kdf &&= kdf;
  if (favorite.pim !== undefined) favorite.pim = pim;
  saveSystemFavorites(favorites);
}

export function removeSystemFavorite(path: string): void {
  const favorites = readSystemFavorites();
  const others = favorites.filter((favorite) => favorite.path !== lastingPath(path));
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
  if (!(await waitUntil(() => existsSync(options.path), DEVICE_MILLISECONDS)))
    throw new CofferError('not-found', { path: options.path });
  const own = { pim, kdf, keyfiles };
  const known = [
    ...(keyfiles.length > 0 ? [{ ...own, password: new Uint8Array() }] : []),
    ...(system ? [{ ...own, password: copySecret(system.password), pim: pim ?? system.pim }] : []),
  ];
  const asking = { known, question: words.question(options.path), seconds: ANSWER_SECONDS };
  await mountAsking({ ...options, keptFromUser: adminOnly, credentials: own }, asking, operation);
}

/** One that fails does not keep the others, or the system, from starting. */
export async function mountSystemFavorites(words: FavoriteWords, operation: Operation): Promise<void> {
  const system = takeOver();
  try {
    for (const favorite of readSystemFavorites())
      await mountFavorite(favorite, system, words, operation).catch((error: unknown) =>
        words.onFailure(favorite.path, error),
      );
  } finally {
    system?.password.fill(0);
  }
}
