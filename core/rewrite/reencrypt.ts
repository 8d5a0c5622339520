// Giving a volume new master keys. Cancelling pauses; `resumeVolume` goes on.
//
// Meanwhile its headers hold the new keys under the new credentials, and the old keys are stored under the new ones. So
// someone who knows the old password never learns the new keys, from whichever copy of the host.
import { CofferError, hasCode } from '../base/errors';
import type { Operation } from '../base/operation';
import { copySecret, withSecret } from '../base/secret';
import { keyBytes, type CipherName } from '../format/ciphers';
import type { Credentials } from '../format/credentials';
import { GROUP_BYTES, HEADER_BYTES, headerOffset, HEADER_AREA_BYTES } from '../format/layout';
import { isSecurityKeyPath } from '../format/token-paths';
import { prepareNewCredentials } from '../volume/change';
import { volumeEnd } from '../volume/extent';
import { fillWithNoise } from '../volume/fill';
import { openVolume, openVolumeOn, type HostSource, type Volume } from '../volume/gate';
import { replaceHeaders, sparePlaces } from '../volume/header-places';
import { sealHeaders, type Sealing } from '../volume/header-writing';
import { randomSecret } from '../volume/random';
import { requireNoHiddenVolume, requireOrdinary } from './ordinary';
import { runSteps } from './range-steps';
import { KeyChange, ReencryptionPlan } from './reencrypting';
import { readLatestRecord, writeRecord, type Keys, type ReencryptionRecord } from './reencryption-journal';

export interface HiddenVolumeChoices {
  /** The credentials of the hidden volume, which then gets new keys in the same pass. */
  hidden?: Credentials;
  /** The user confirms that there is no hidden volume. It is needed when `hidden` is absent. */
  force?: boolean;
  skipBadSectors?: boolean;
  /** A step size below the usual one. Only tests use this. */
  stepBytes?: number;
}

export interface ReencryptRequest extends HiddenVolumeChoices {
  path: string;
  credentials: Credentials;
  /** The new cipher. The volume keeps its present one when this is absent. */
  cipher?: CipherName;
  /**
   * The new credentials. If they are absent, or omit the PIM, keyfiles or key derivation, the present ones are kept.
   */
  next?: Credentials;
  entropy?: Uint8Array;
}

/** One volume, outer or hidden, on its way to new keys. Disposing of it wipes the keys that it holds. */
class Rekeying implements Disposable {
  constructor(
    readonly volume: Volume,
    /** Where its headers lie: the primary one first. */
    readonly places: number[],
    readonly sealing: Sealing,
    readonly newKeys: Keys,
    readonly record: ReencryptionRecord,
  ) {}

  /** The two headers beside which the records lie. */
  get recordPlaces(): number[] {
    return this.places.slice(0, 2);
  }

  keyChange(): KeyChange {
    return new KeyChange(this.volume.area, this.record.oldKeys!, this.newKeys);
  }

  /** Writes `record` beside each header in turn, so that one record is whole at every moment. */
  async writeRecords(record: Omit<ReencryptionRecord, 'sequence'>, sequence: number): Promise<void> {
    for (const place of this.recordPlaces) {
      await writeRecord(this.volume.host, place, this.newKeys, { ...record, sequence });
      await this.volume.host.flush();
    }
  }

  /**
   * Writes every header with the new keys, marked as `reencrypting` or not. The primary header is marked first and
   * unmarked last, since it is the one that other programs open.
   */
  async writeHeaders(reencrypting: boolean): Promise<void> {
    const { volume, sealing, newKeys } = this;
    const places = reencrypting ? this.places : this.places.toReversed();
    const sealed = await sealHeaders(
      { ...volume.opened.header, reencrypting },
      newKeys.masterKeys,
      places.length,
      sealing,
      {},
    );
    volume.derivation = sealing.derivation;
    const passes = sealed.map((stored) => [stored]);
    await replaceHeaders(volume, places, passes, sealing);
  }

  /** Overwrites all of each header's 64 KiB but the header. */
  async wipeRecords(): Promise<void> {
    for (const place of this.recordPlaces) {
      await fillWithNoise(this.volume.host, { start: place + HEADER_BYTES, size: HEADER_AREA_BYTES - HEADER_BYTES });
    }
    await this.volume.host.flush();
  }

  [Symbol.dispose](): void {
    this.newKeys.masterKeys.fill(0);
    this.record.oldKeys?.masterKeys.fill(0);
  }
}

async function headerPlaces(volume: Volume): Promise<number[]> {
  return [headerOffset(volume.opened.kind, 'primary', volume.host.size), ...(await sparePlaces(volume))];
}

const copyOfKeys = ({ cipher, masterKeys }: Keys): Keys => ({ cipher, masterKeys: copySecret(masterKeys) });

/**
 * Makes new keys, then writes the records and the headers that mark the re-encryption as begun. No data changes yet.
 */
async function begin(volume: Volume, sealing: Sealing): Promise<Rekeying> {
  const { cipher, entropy } = sealing;
  const places = await headerPlaces(volume);
  volume.operation.signal?.throwIfAborted();
  const newKeys = { cipher, masterKeys: randomSecret(keyBytes(cipher), entropy) };
  const record = { sequence: 0, position: 0, tags: Buffer.alloc(0), oldKeys: copyOfKeys(volume.opened) };
  const rekeying = new Rekeying(volume, places, sealing, newKeys, record);
  try {
    await rekeying.wipeRecords();
    await rekeying.writeRecords(record, 0);
    await rekeying.writeHeaders(true);
    return rekeying;
  } catch (error) {
    rekeying[Symbol.dispose]();
    throw error;
  }
}

/** Loads the state of an interrupted re-encryption. Throws 'journal-damaged' if neither record is intact. */
async function takeUp(volume: Volume): Promise<Rekeying> {
  const { host, opened } = volume;
  const places = await headerPlaces(volume);
  const record = await readLatestRecord(host, places.slice(0, 2), opened);
  if (!record) throw new CofferError('journal-damaged');
  return new Rekeying(volume, places, opened, copyOfKeys(opened), record);
}

/**
 * Fills both hidden header areas with new noise, for a volume that has no hidden one. Copies of the host from before
 * and after then differ in the same places as they would with a hidden volume.
 */
async function overwriteHiddenHeaders({ host, opened }: Volume): Promise<void> {
  for (const start of [HEADER_AREA_BYTES, volumeEnd(opened) - GROUP_BYTES + HEADER_AREA_BYTES]) {
    await fillWithNoise(host, { start, size: HEADER_AREA_BYTES });
  }
  await host.flush();
}

/** Once this returns, the host no longer holds the old keys of this volume. */
async function finish(rekeying: Rekeying): Promise<void> {
  const done = { position: rekeying.volume.area.size, tags: Buffer.alloc(0) };
  await rekeying.writeRecords(done, Number.MAX_SAFE_INTEGER);
  await rekeying.writeHeaders(false);
  await rekeying.wipeRecords();
}

/**
 * Begins or resumes the hidden volume's re-encryption. Returns undefined if that is complete, which happens just before
 * the outer volume's is.
 */
async function joinHidden(hidden: Volume, isDataDone: boolean): Promise<Rekeying | undefined> {
  if (hidden.opened.header.reencrypting) return takeUp(hidden);
  return isDataDone ? undefined : begin(hidden, hidden.opened);
}

async function rewriteData(outer: Rekeying, hidden: Volume | undefined, choices: HiddenVolumeChoices): Promise<void> {
  const { volume, record } = outer;
  using outerKeys = outer.keyChange();
  await using plan = new ReencryptionPlan(volume.host, outerKeys, outer.recordPlaces, record, choices.stepBytes);
  // The power may have failed between a volume's two headers.
  const isStarting = record.sequence === 0;
  if (isStarting && volume.opened.header.reencrypting) await outer.writeHeaders(true);
  // A step that was begun without the hidden volume's keys is finished without them.
  const hasHiddenBegun = hidden?.opened.header.reencrypting === true;
  if (!hasHiddenBegun) await plan.recover(record.tags);
  using inner = hidden && (await joinHidden(hidden, plan.nextStep() === undefined));
  using hiddenKeys = inner?.record.oldKeys && inner.keyChange();
  plan.hidden = hiddenKeys;
  if (hasHiddenBegun) await plan.recover(record.tags);
  if (isStarting && hasHiddenBegun) await inner!.writeHeaders(true);
  if (isStarting && !hidden) await overwriteHiddenHeaders(volume);
  await runSteps(plan, choices, volume.operation);
  // The last step's tags must not outlast the hidden volume's old keys, without which they would be misread.
  await plan.pause();
  volume.operation.onProgress?.({ phase: 'flushing' });
  if (inner) await finish(inner);
  else if (!hidden) await overwriteHiddenHeaders(volume);
}

async function carryOut(outer: Rekeying, hidden: Volume | undefined, choices: HiddenVolumeChoices): Promise<void> {
  if (outer.record.oldKeys) await rewriteData(outer, hidden, choices);
  await finish(outer);
}

/** Throws 'protection-no-match' if the credentials open no hidden volume. */
async function openHidden({ lock }: Volume, credentials: Credentials | undefined): Promise<Volume | undefined> {
  try {
    return credentials && (await openVolumeOn(lock, credentials, { kind: 'hidden' }));
  } catch (error) {
    throw hasCode(error, 'no-header-matched', 'header-damaged') ? new CofferError('protection-no-match') : error;
  }
}

/**
 * Finishes an interrupted re-encryption. Nothing on the disk shows whether there is a hidden volume, so this throws
 * 'hidden-volume-at-risk' without its credentials or `force`, as the start did. It also throws 'protection-no-match',
 * 'journal-damaged' and 'bad-sectors'.
 */
export async function resumeReencryption(volume: Volume, choices: HiddenVolumeChoices): Promise<void> {
  requireNoHiddenVolume(choices.force || choices.hidden !== undefined);
  await using hidden = await openHidden(volume, choices.hidden);
  using outer = await takeUp(volume);
  await carryOut(outer, hidden, choices);
}

/**
 * Re-encrypts the volume, and a hidden one whose credentials are given. Afterwards no earlier header opens the data.
 * Throws 'hidden-volume-at-risk' if it has neither those credentials nor `force`. It also throws 'protection-no-match'
 * if the hidden volume does not open, 'exported-keyfile-needed' for a security key, 'not-convertible', 'bad-sectors',
 * and the errors of `openVolume` and `prepareNewCredentials`.
 */
export async function reencryptOn(
  source: HostSource,
  request: Omit<ReencryptRequest, 'path'>,
  operation: Operation,
): Promise<void> {
  const { credentials, next, entropy } = request;
  requireNoHiddenVolume(request.force || request.hidden !== undefined);
  // New master keys void a recovery key, which may be all that stands in for a lost security key.
  if (credentials.keyfiles?.some(isSecurityKeyPath)) throw new CofferError('exported-keyfile-needed');
  await using volume = await openVolume(
    source,
    credentials,
    { intent: 'reencrypt', accept: requireOrdinary, updateTimestamps: true },
    operation,
  );
  await using hidden = await openHidden(volume, request.hidden);
  const {
    password,
    derivation,
    credentials: changed,
  } = next
    ? await prepareNewCredentials(volume, { current: credentials, next })
    : { password: copySecret(volume.opened.password), derivation: volume.derivation, credentials: undefined };
  await withSecret(password, async () => {
    using outer = await begin(volume, {
      cipher: request.cipher ?? volume.opened.cipher,
      password,
      derivation,
      entropy,
    });
    volume.newCredentials = changed;
    await carryOut(outer, hidden, request);
  });
}

/** As `reencryptOn`, for the volume at `request.path`. */
export function reencryptVolume(request: ReencryptRequest, operation: Operation = {}): Promise<void> {
  return reencryptOn(request.path, request, operation);
}
