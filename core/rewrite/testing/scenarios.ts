// Every kind of work that rewrites a volume, on every filesystem, with what has to hold after it was interrupted.
import fs from 'node:fs';
import { expect } from 'vitest';
import { BACKUP_SCENARIOS } from '../../backup/testing/scenarios';
import { hasCode } from '../../base/errors';
import { KIB } from '../../filesystem/bytes';
import { identifyFilesystem, PROBE_BYTES } from '../../filesystem/probe';
import { filesystemBytes } from '../../filesystem/size';
import { differences } from '../../filesystem/testing/driver';
import { crc32 } from '../../format/crc32';
import { OVERHEAD_BYTES, roundUp } from '../../format/layout';
import { withRecoveryKey } from '../../recovery/create';
import { recoverVolumeOn } from '../../recovery/recover';
import { changeCredentialsOn } from '../../volume/change';
import { restoreHeaderOn } from '../../volume/header-restore';
import { sealPlaintext, writeHeader } from '../../volume/header-writing';
import { withUnlocked } from '../../volume/unlock';
import { compactOn } from '../compact';
import { expandOn } from '../expand';
import { decryptOn, encryptOn } from '../in-place';
import { reencryptOn } from '../reencrypt';
import { resumeOn } from '../resume';
import { shrinkOn } from '../shrink';
import { addHiddenVolume, credentialsFor, dataOf, filesWith, hostWith, NO_HEADER } from './images';
import { plainFiles, plainImage, sampleImage, SHAPES, volumeWith } from './images';

const OLD = credentialsFor('old');
const NEW = credentialsFor('new');
const HIDDEN = credentialsFor('hidden');
const TRUECRYPT = { password: Buffer.from('from TrueCrypt'), kdf: 'sha512', trueCrypt: true };

const encrypt = (host) => encryptOn(host, { cipher: 'AES-Twofish', credentials: OLD }, {});
const decrypt = (host) => decryptOn(host, { credentials: OLD }, {});
const changeFrom = (current, wipePasses) => (host) => changeCredentialsOn(host, { current, next: NEW, wipePasses }, {});

/** As --resume does. That nothing had begun, or that all was done, is no failure. */
async function resume(host, request = { credentials: OLD }) {
  try {
    await resumeOn(host, request, {});
  } catch (error) {
    if (!hasCode(error, 'nothing-to-resume', ...NO_HEADER)) throw error;
  }
}

async function smallVolume(shape) {
  const image = await plainImage(shape);
  await encrypt(image.host);
  return image;
}

function expectFiles(found, files) {
  expect(found, 'a header that opens').toBeDefined();
  expect(differences(found, files)).toEqual([]);
}

function headerRewrite(image, work, before) {
  return {
    ...image,
    work,
    async verify(host) {
      expectFiles((await filesWith(host, before)) ?? (await filesWith(host, NEW)), image.files);
    },
  };
}

async function headerRestore() {
  const image = await smallVolume();
  const file = `${image.path}.backup`;
  fs.writeFileSync(file, image.host.read(128 * KIB, 0));
  await changeFrom(OLD)(image.host);
  return headerRewrite(image, (host) => restoreHeaderOn(host, { file, credentials: OLD }, {}), OLD);
}

/** After any interruption the recovery can be run again, and a hidden volume is never touched. */
async function recovery(hasLostHeaders) {
  const { bytes, expectWhole } = await sampleImage(SHAPES.FAT);
  const volume = await volumeWith(bytes, OLD);
  const hiddenData = await addHiddenVolume(volume, OLD, HIDDEN);
  const key = await withRecoveryKey({ path: volume.path, credentials: OLD }, {}, async ({ text }) => Buffer.from(text));
  const work = (host) => recoverVolumeOn(host, { recoveryKey: key, next: NEW }, {});
  for (const offset of hasLostHeaders ? [0, volume.host.size - 128 * KIB] : []) {
    volume.host.write(Buffer.alloc(512), offset);
  }
  async function verify(host) {
    if (!hasLostHeaders) expectWhole((await dataOf(host, OLD)) ?? (await dataOf(host, NEW)));
    await work(host);
    expectWhole(await dataOf(host, NEW));
    expect((await dataOf(host, HIDDEN, { kind: 'hidden' }))?.equals(hiddenData), 'the hidden volume').toBe(true);
  }
  return { ...volume, work, verify };
}

async function conversionFromTrueCrypt(wipePasses) {
  const image = await smallVolume();
  await withUnlocked(image.host, OLD, {}, {}, async ({ plaintext, cipher }) => {
    plaintext.write('TRUE', 64);
    plaintext.writeUInt16BE(0x0700, 70);
    plaintext.writeUInt32BE(crc32(plaintext.subarray(64, 252)), 252);
    const sealing = { cipher, password: TRUECRYPT.password, derivation: { ...TRUECRYPT, pim: 0 } };
    const [primary, spare] = await sealPlaintext(plaintext, 2, sealing, {});
    await writeHeader(image.host, 'normal', 'primary', primary);
    await writeHeader(image.host, 'normal', 'backup', spare);
  });
  return headerRewrite(image, changeFrom(TRUECRYPT, wipePasses), TRUECRYPT);
}

/** A conversion of a small FAT, whose shape decides whether the conversion has scratch space. */
function smallConversion(prepare, shape, work) {
  return async () => {
    const image = await prepare(shape);
    async function verify(host) {
      await resume(host);
      expectFiles((await filesWith(host, OLD)) ?? plainFiles(host), image.files);
    }
    return { ...image, work, verify };
  };
}

/** Without the room that a shrink has made, at whose end ntfsfix would look for the backup boot sector. */
function filesystemIn(host) {
  const head = host.read(PROBE_BYTES, 0);
  return host.read(roundUp(filesystemBytes(identifyFilesystem(head), head), 4 * KIB), 0);
}

async function conversion(shape, direction) {
  const { bytes, expectWhole } = await sampleImage(shape);
  return {
    ...(direction === 'encrypt' ? hostWith(bytes) : await volumeWith(bytes, OLD)),
    work: direction === 'encrypt' ? encrypt : decrypt,
    async verify(host) {
      await resume(host);
      const plainBytes = () => (direction === 'encrypt' ? filesystemIn(host) : host.read(host.size, 0));
      expectWhole((await dataOf(host, OLD)) ?? plainBytes());
    },
  };
}

/** Work after which the host is a volume. `hasHidden` puts a hidden one inside, which has to outlast it. */
async function volumeRewrite(shape, work, { hasHidden = false } = {}) {
  const { bytes, expectWhole } = await sampleImage(shape);
  const volume = await volumeWith(bytes, OLD);
  const hiddenData = hasHidden ? await addHiddenVolume(volume, OLD, HIDDEN) : undefined;
  const consent = hasHidden ? { hidden: HIDDEN } : { force: true };
  async function verify(host) {
    // Once the headers have changed, only the new password resumes a re-encryption.
    await resume(host, { ...consent, credentials: NEW });
    await resume(host, { ...consent, credentials: OLD });
    expectWhole((await dataOf(host, NEW)) ?? (await dataOf(host, OLD)));
    if (!hiddenData) return;
    const found = await dataOf(host, HIDDEN, { kind: 'hidden' });
    expect(found?.equals(hiddenData), 'the hidden volume').toBe(true);
  }
  return { ...volume, work: (host) => work(host, { ...consent, credentials: OLD }, bytes.length), verify };
}

const expand = (host, { credentials }, size) => expandOn(host, { credentials, size: 2 * size + OVERHEAD_BYTES }, {});
const shrink = (host, request, size) => shrinkOn(host, { ...request, size: 0.75 * size + OVERHEAD_BYTES }, {});
const compact = (host, request) => compactOn(host, request, {});
const reencrypt = (host, request, size) =>
  reencryptOn(host, { ...request, next: NEW, cipher: 'Camellia', stepBytes: size / 8 }, {});

function onEveryFilesystem(title, prepare) {
  return Object.entries(SHAPES).map(([name, shape]) => [`${title} ${name}`, () => prepare(shape)]);
}

/**
 * Each prepares a `host` at `path`, the `work` to interrupt on it, and `verify`, which fails if anything is lost.
 * A slow one gives the `share` of a sweep's power cuts that it takes.
 */
export const SCENARIOS = Object.fromEntries([
  ['a password change', async (wipePasses) => headerRewrite(await smallVolume(), changeFrom(OLD, wipePasses), OLD)],
  ['a header restore', headerRestore],
  ['a conversion from TrueCrypt', conversionFromTrueCrypt],
  ['an encryption with no scratch space', smallConversion(plainImage, { size: 600 * KIB }, encrypt)],
  ['an encryption with scratch space', smallConversion(plainImage, { size: 600 * KIB, spare: 512 * KIB }, encrypt)],
  ['a decryption with no scratch space', smallConversion(smallVolume, {}, decrypt)],
  ['a decryption with scratch space', smallConversion(smallVolume, { size: 640 * KIB, spare: 640 * KIB }, decrypt)],
  ['an expansion around a hidden volume', () => volumeRewrite(SHAPES.FAT, expand, { hasHidden: true })],
  ['a re-encryption with a hidden volume', () => volumeRewrite(SHAPES.FAT, reencrypt, { hasHidden: true })],
  ['a recovery', () => recovery(false)],
  ['a recovery with both headers lost', () => recovery(true)],
  ...BACKUP_SCENARIOS,
  ...onEveryFilesystem('an expansion of', (shape) => volumeRewrite(shape, expand)),
  ...onEveryFilesystem('a shrink of', (shape) => volumeRewrite(shape, shrink)),
  ...onEveryFilesystem('a compaction of', (shape) => volumeRewrite(shape, compact)),
  ...onEveryFilesystem('a re-encryption of', (shape) => volumeRewrite(shape, reencrypt)),
  ...onEveryFilesystem('an encryption that shrinks', (shape) => conversion(shape, 'encrypt')),
  ...onEveryFilesystem('a decryption of', (shape) => conversion(shape, 'decrypt')),
]);

/** Describes what the scenario has lost, if anything. */
export async function lossIn({ host, verify }) {
  try {
    await verify(host);
    return undefined;
  } catch (error) {
    return error.stack;
  }
}
