// Which headers to try, with which key derivations and spellings of the password, and in what order.
import { CofferError } from '../base/errors';
import { withKeyfileCache, type Operation } from '../base/operation';
import { withSecret } from '../base/secret';
import type { CipherName } from '../format/ciphers';
import type { Credentials } from '../format/credentials';
import { couldBeHeader } from '../format/header';
import { DEFAULT_KDF, KDF_NAMES, KDFS, TRUECRYPT_KDFS, type Derivation, type KdfName } from '../format/kdf';
import { HEADER_BYTES, headerOffset, legacyHeaderOffset, OVERHEAD_BYTES, SYSTEM_HEADER_OFFSET } from '../format/layout';
import type { HeaderCopy, VolumeKind } from '../format/layout';
import { LEGACY_PASSWORD_BYTES, MAX_PASSWORD_BYTES } from '../format/password-rules';
import { passwordVariants } from '../format/password-variants';
import type { MountOptions } from '../slots/request';
import { searchHeaders, searchInTurn, wipeOpened } from './header-search';
import type { Attempt, OpenedHeader, StoredHeader } from './header-search';
import { readIfPossible, type ReadableHost } from './host';
import { mixCredentials } from './keyfiles';
import { tellingIfProbablyWrong } from './probably-wrong';

/** What a header says about its volume, with no secret in it. */
export interface VolumeSummary {
  kind: VolumeKind;
  cipher: CipherName;
  kdf: KdfName;
  trueCrypt: boolean;
  size: number;
}

export type { OpenedHeader };

export interface UnlockOptions extends Pick<MountOptions, 'backupHeader' | 'system'> {
  /** Both when absent. */
  kind?: VolumeKind;
}

/** The key derivations that VeraCrypt had while it still encoded passwords in a code page. */
const EARLY_KDFS: KdfName[] = ['sha512', 'sha256', 'whirlpool', 'ripemd160'];
const KINDS: VolumeKind[] = ['normal', 'hidden'];

/**
 * Lists the key derivations to try for these credentials, likeliest first. TrueCrypt's take milliseconds, so they come
 * right after the default. Throws 'truecrypt-options' for a PIM or hash that TrueCrypt does not have.
 */
export function derivationsFor(
  { kdf, pim = 0, trueCrypt, password, legacyLength }: Credentials,
  system = false,
): Derivation[] {
  if (trueCrypt && (pim > 0 || (kdf && !TRUECRYPT_KDFS.includes(kdf)))) throw new CofferError('truecrypt-options');
  const names = kdf ? [kdf] : KDF_NAMES;
  const couldBeTrueCrypt = trueCrypt || (pim === 0 && (legacyLength || password.length <= LEGACY_PASSWORD_BYTES));
  const old = couldBeTrueCrypt ? names.map((name) => ({ kdf: name, pim, system, trueCrypt: true })) : [];
  const [first, ...rest] = names.map((name) => ({ kdf: name, pim, system }));
  // VeraCrypt's Unix edition gives Streebog the ordinary round count on system partitions too.
  if (system && names.includes('streebog')) rest.push({ kdf: 'streebog', pim, system: false });
  const possible = old.filter((derivation) => KDFS[derivation.kdf].trueCryptRounds);
  return trueCrypt ? possible : [first, ...possible, ...rest];
}

/** Pairs each key derivation with each header area whose bytes could be a header. */
export const attemptsOn = (places: StoredHeader[], derivations: Derivation[]): Attempt[] =>
  derivations.flatMap((derivation) =>
    places.filter(({ stored }) => couldBeHeader(stored)).map((place) => ({ place, derivation })),
  );

/** A sector that cannot be read counts as zeros, so that the search goes on to the other header. */
const readSector = (host: ReadableHost, offset: number): Buffer =>
  readIfPossible(host, HEADER_BYTES, offset) ?? Buffer.alloc(HEADER_BYTES);

const readHeader = (host: ReadableHost, kind: VolumeKind, copy: HeaderCopy): StoredHeader => ({
  kind,
  copy,
  stored: readSector(host, headerOffset(kind, copy, host.size)),
});

interface Plan {
  first: Attempt[];
  /** Run only if `first` opens nothing. */
  second: Attempt[];
  /** The error to throw if neither list opens a header. */
  miss: CofferError;
}

function planSystem(host: ReadableHost, credentials: Credentials): Plan {
  const place: StoredHeader = {
    kind: 'normal',
    copy: 'primary',
    stored: host.read(HEADER_BYTES, SYSTEM_HEADER_OFFSET),
  };
  const first = attemptsOn([place], derivationsFor(credentials, true));
  const miss =
    first.length > 0 ? new CofferError('no-header-matched') : new CofferError('not-a-volume', { path: host.path });
  return { first, second: [], miss };
}

function planSearch(host: ReadableHost, credentials: Credentials, { kind, backupHeader }: UnlockOptions): Plan {
  const { path, size } = host;
  const kinds = kind ? [kind] : KINDS;
  const derivations = derivationsFor(credentials);
  const places = (copy: HeaderCopy): StoredHeader[] => kinds.map((each) => readHeader(host, each, copy));
  const backups = size > OVERHEAD_BYTES ? places('backup') : [];
  const miss = new CofferError('no-header-matched');
  if (backupHeader === 'only') return { first: attemptsOn(backups, derivations), second: [], miss };

  const first = attemptsOn(places('primary'), derivations);
  if (kinds.includes('hidden') && legacyHeaderOffset('hidden', size) > 0) {
    const stored = readSector(host, legacyHeaderOffset('hidden', size));
    const old = derivations.filter(({ trueCrypt }) => trueCrypt);
    first.push(...attemptsOn([{ kind: 'hidden', copy: 'primary', stored }], old));
  }
  if (!couldBeHeader(readSector(host, 0))) {
    const second = attemptsOn(backups, derivations);
    if (second.length > 0) return { first, second, miss: new CofferError('header-damaged', { path }) };
    const isReadable = readIfPossible(host, HEADER_BYTES, 0) !== undefined;
    return { first, second, miss: new CofferError(isReadable ? 'not-a-volume' : 'io-error', { path, reason: 'EIO' }) };
  }
  // A damaged header looks like a wrong password. Trying every backup in full would double the wait after each typo,
  // so that is done only where the primary one is plainly gone.
  const likely = derivations.filter(({ kdf, trueCrypt }) => trueCrypt || kdf === (credentials.kdf ?? DEFAULT_KDF));
  const second = backups.flatMap((backup) => {
    const isGone = !couldBeHeader(readHeader(host, backup.kind, 'primary').stored);
    return attemptsOn([backup], isGone || backupHeader === 'also' ? derivations : likely);
  });
  return { first, second, miss };
}

async function searchEachEncoding(
  host: Pick<ReadableHost, 'path'>,
  credentials: Credentials,
  [first, second = []]: Attempt[][],
  caller: Operation,
): Promise<OpenedHeader | null> {
  // Each spelling of the password is mixed with the same keyfiles.
  using operation = withKeyfileCache(caller);
  const search = async (password: Uint8Array, attempts: Attempt[]): Promise<OpenedHeader | null> =>
    withSecret(await mixCredentials({ ...credentials, password }, host.path, operation), (mixed) =>
      searchHeaders(mixed, attempts, operation),
    );
  const exact = await withSecret(await mixCredentials(credentials, host.path, operation), (mixed) =>
    searchInTurn(mixed, first, second, operation),
  );
  if (exact) return exact;

  const variants = passwordVariants(credentials);
  try {
    for (const { bytes, legacy, notice } of variants) {
      if (bytes.length > MAX_PASSWORD_BYTES) continue;
      const attempts = first.filter(({ derivation }) => !legacy || EARLY_KDFS.includes(derivation.kdf));
      const opened = await search(bytes, attempts);
      if (!opened) continue;
      operation.onNotice?.(notice);
      return opened;
    }
    return null;
  } finally {
    for (const { bytes } of variants) bytes.fill(0);
  }
}

/**
 * Searches for a header with the password as it was typed, and then with the other encodings in which it may have been
 * stored. Returns the header, which the caller wipes, or null. Throws as `mixCredentials` and `searchHeaders` do.
 */
export function searchWithCredentials(
  host: Pick<ReadableHost, 'path'>,
  credentials: Credentials,
  attempts: Attempt[][],
  caller: Operation,
): Promise<OpenedHeader | null> {
  return tellingIfProbablyWrong(credentials.password, caller, (operation) =>
    searchEachEncoding(host, credentials, attempts, operation),
  );
}

/**
 * Finds and decrypts the header that the credentials open. The caller wipes the result. With `system`, the host must be
 * the whole disk. If no header opens, it throws 'no-header-matched', 'header-damaged', 'not-a-volume' or 'io-error'. It
 * also throws the errors of `derivationsFor` and `mixCredentials`.
 */
export async function unlock(
  host: ReadableHost,
  credentials: Credentials,
  options: UnlockOptions,
  operation: Operation,
): Promise<OpenedHeader> {
  const { first, second, miss } = options.system
    ? planSystem(host, credentials)
    : planSearch(host, credentials, options);
  const opened = await searchWithCredentials(host, credentials, [first, second], operation);
  if (!opened) throw miss;
  opened.isFallback = opened.copy === 'backup' && options.backupHeader !== 'only';
  return opened;
}

/** Runs `use` with `opened`, and wipes its secrets afterwards, whether `use` returns or throws. */
export async function withOpened<Result>(
  opened: OpenedHeader,
  use: (opened: OpenedHeader) => Promise<Result> | Result,
): Promise<Result> {
  try {
    return await use(opened);
  } finally {
    wipeOpened(opened);
  }
}

/**
 * Opens a header, runs `use` with it and wipes it afterwards. Throws 'no-header-matched' if the credentials open none.
 */
export async function withUnlocked<Result>(
  host: ReadableHost,
  credentials: Credentials,
  options: UnlockOptions,
  operation: Operation,
  use: (opened: OpenedHeader) => Promise<Result> | Result,
): Promise<Result> {
  return withOpened(await unlock(host, credentials, options, operation), use);
}

/**
 * Throws 'same-credentials' if `credentials` open the host's header of this kind. A new header with the same
 * credentials would mask that one, or be masked by it. `among` narrows the search, except for TrueCrypt's derivations,
 * which cost next to nothing.
 */
export async function refuseSharedCredentials(
  host: ReadableHost,
  kind: VolumeKind,
  credentials: Credentials,
  operation: Operation,
  among: KdfName[] = KDF_NAMES,
): Promise<void> {
  const derivations = derivationsFor(credentials).filter(({ kdf, trueCrypt }) => trueCrypt || among.includes(kdf));
  const attempts = attemptsOn([readHeader(host, kind, 'primary')], derivations);
  const opened = await withSecret(await mixCredentials(credentials, host.path, operation), (mixed) =>
    searchHeaders(mixed, attempts, { signal: operation.signal }),
  );
  if (!opened) return;
  wipeOpened(opened);
  throw new CofferError('same-credentials');
}

/** The facts about an opened header that may be shown. It has no secrets. */
export const summaryOf = ({ kind, cipher, kdf, header }: OpenedHeader): VolumeSummary => ({
  kind,
  cipher,
  kdf,
  trueCrypt: header.trueCrypt,
  size: header.hiddenSize || header.dataSize,
});
