// Paused conversions. No disk that VeraCrypt paused was at hand, so one is built the way it is known to leave them.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { createXts, xtsEncrypt } from '../../native/addon/crypto';
import { KIB } from '../filesystem/bytes';
import { CIPHERS } from '../format/ciphers';
import { changeCredentials } from '../volume/change';
import { createVolume } from '../volume/create';
import { blockDeviceOf, withDisk } from '../volume/disk';
import { backupHeaders } from '../volume/header-backup';
import { restoreHeader } from '../volume/header-restore';
import { sealHeaders } from '../volume/header-writing';
import { peekAt } from '../volume/host';
import { wholeDataArea } from '../volume/extent';
import { withUnlocked } from '../volume/unlock';
import { decryptInPlace } from './in-place';
import { resumeVolume } from './resume';

const GROUP = 128 * KIB;
const DATA = 900 * KIB;
const BOUNDARY = 333 * KIB;
const credentials = { password: Buffer.from('long enough for a low PIM'), pim: 1, kdf: 'sha256' };

async function pausedDisk() {
  const data = randomBytes(DATA);
  const masterKeys = randomBytes(64);
  const plain = data.subarray(0, BOUNDARY).map((byte, at) => (at < 8192 ? ~byte : byte));
  const encrypted = Buffer.from(data.subarray(BOUNDARY));
  xtsEncrypt(createXts(CIPHERS.AES, masterKeys), encrypted, (GROUP + BOUNDARY) / 512);
  const progress = { start: GROUP + BOUNDARY, encryptedSize: DATA - BOUNDARY, flags: 2 };
  const fields = { ...progress, dataSize: DATA, hiddenSize: 0, sectorSize: 512 };
  const sealing = { cipher: 'AES', password: credentials.password, derivation: credentials };
  const [header] = await sealHeaders(fields, masterKeys, 1, sealing, {});

  const folder = fs.mkdtempSync('/dev/shm/coffer-paused-');
  onTestFinished(() => fs.rmSync(folder, { recursive: true }));
  const path = join(folder, 'disk');
  fs.writeFileSync(path, Buffer.concat([plain, randomBytes(GROUP), encrypted, header, randomBytes(GROUP - 512)]));
  return { path, data };
}

it('asks which way to go, and changes nothing until it is told', async () => {
  const { path } = await pausedDisk();
  const before = fs.readFileSync(path);
  await expect(resumeVolume({ path, credentials })).rejects.toMatchObject({ code: 'direction-unknown' });
  expect(fs.readFileSync(path).equals(before)).toBe(true);
});

it('finishes encrypting', async () => {
  const { path, data } = await pausedDisk();
  await resumeVolume({ path, credentials, direction: 'encrypt' });
  const found = await peekAt(path, {}, (host) =>
    withUnlocked(host, credentials, {}, {}, (opened) =>
      withDisk(host, opened, wholeDataArea(opened, host), async (disk) => {
        const bytes = Buffer.alloc(DATA);
        blockDeviceOf(disk).read(bytes, 0);
        return { copy: opened.copy, isIntact: bytes.equals(data) };
      }),
    ),
  );
  expect(found).toEqual({ copy: 'primary', isIntact: true });
});

it('finishes decrypting', async () => {
  const { path, data } = await pausedDisk();
  await resumeVolume({ path, credentials, direction: 'decrypt' });
  expect(fs.readFileSync(path).equals(Buffer.concat([data], DATA + 2 * GROUP))).toBe(true);
});

it('keeps every other tool from a paused conversion', async () => {
  const { path, data } = await pausedDisk();
  const file = `${path}.backup`;
  const next = { ...credentials, password: Buffer.from('another password, as long') };
  const refused = (work) => expect(work).rejects.toMatchObject({ code: 'volume-unfinished' });
  await refused(restoreHeader({ path, credentials }));
  await refused(backupHeaders({ path, file, outer: credentials }));
  await refused(changeCredentials({ path, current: credentials, next }));
  await resumeVolume({ path, credentials, direction: 'encrypt' });

  await backupHeaders({ path, file, outer: credentials });
  await changeCredentials({ path, current: credentials, next });
  const pause = new AbortController();
  function onProgress({ phase, done }) {
    if (phase === 'converting' && done > 3 * GROUP) pause.abort();
  }
  await expect(decryptInPlace({ path, credentials: next }, { signal: pause.signal, onProgress })).rejects.toThrow();
  await refused(restoreHeader({ path, file, credentials, force: true }));
  await resumeVolume({ path, credentials: next });
  expect(fs.readFileSync(path).subarray(0, DATA).equals(data)).toBe(true);
});

it('puts no hidden volume into a file that is plainly no volume', async () => {
  const { path } = await pausedDisk();
  fs.writeFileSync(path, Buffer.alloc(DATA));
  const request = { path, credentials, cipher: 'AES', size: 100 * KIB, filesystem: 'none', hidden: {} };
  await expect(createVolume(request)).rejects.toMatchObject({ code: 'not-a-volume' });
  expect(fs.readFileSync(path).equals(Buffer.alloc(DATA))).toBe(true);
});
