// The samples have the fields, and the order of fields, that release 0.2 writes.
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { parseSystemFavorites } from './favorites';
import { replaceFile } from './files';
import { unpackHandover } from './hidden/kexec-handover';
import { parseNote } from './hidden/state';
import { jobFromRequest } from './jobs';
import { packRequest, parseReport, unpackRequest } from './messages';
import { parseSystemRecord } from './record';

const PARTITION = { name: 'coffer-root', id: '00c0ffee-01', bytes: 2 ** 41 };
const ROOT = { ...PARTITION, mountPoint: '/' };
const SWAP = { name: 'coffer-swap1', id: 'LVM-abc', bytes: 2 ** 30, uuid: 'fs-3', label: '' };
const RECORD = {
  version: 1,
  intent: 'encrypt',
  cipher: 'AES',
  kdfs: ['sha512'],
  asksPim: false,
  wipePasses: 0,
  volumes: [ROOT],
  swaps: [],
  renamed: {},
  rootUuid: 'fs-1',
  boot: { id: '00c0ffee-02', uuid: 'fs-2' },
};
const FULL_RECORD = {
  ...RECORD,
  intent: 'make-room',
  kdfs: ['argon2id', 'sha512'],
  wipePasses: 35,
  swaps: [SWAP],
  renamed: { '/dev/sda1': 'fs-1' },
  prompt: 'Missing operating system',
  room: { start: 2 ** 41, bytes: 2 ** 30 },
  esp: { id: 'part-1', uuid: 'ABCD-1234' },
};
const NOTE = { version: 1, decoy: 'fresh', fingerprint: 'ab', original: [{ ...ROOT, uuid: 'fs-1' }, SWAP], traces: [] };
const FAVORITE = {
  readOnly: true,
  label: 'a',
  adminOnly: false,
  pim: 0,
  kdf: 'sha256',
  path: '/a',
  slot: 3,
  user: 'me',
};
const CREDENTIALS = { password: Buffer.from('a password'), pim: 0, kdf: 'sha512' };
const HANDOVER = {
  version: 1,
  partition: PARTITION,
  mapping: { cipher: 'AES', masterKeys: Buffer.alloc(64, 1), area: { start: 2 ** 20, size: 2 ** 30 } },
  credentials: CREDENTIALS,
  prompt: { kdfs: ['sha512'], asksPim: false, outerId: 'part-4' },
};

const READERS = {
  record: (value) => parseSystemRecord(JSON.stringify(value)),
  note: (value) => parseNote(JSON.stringify(value)),
  favorites: (value) => ({ version: 1, favorites: parseSystemFavorites(JSON.stringify(value)) }),
  handover: (value) => unpackHandover(packRequest(value)),
};

describe('what is stored', () => {
  it.each([
    ['record', RECORD],
    ['record', FULL_RECORD],
    ['record', { ...RECORD, addedLater: true }],
    ['note', NOTE],
    ['note', { ...NOTE, decoy: 'original', traces: ['/root/.bash_history'], wipe: 'begun' }],
    ['favorites', { version: 1, favorites: [FAVORITE, { path: '/b', slot: 4, keyfiles: ['/key'] }] }],
    ['handover', HANDOVER],
    ['handover', { ...HANDOVER, prompt: { kdfs: ['added later'], asksPim: true, outerId: 'a', decoyId: 'b' } }],
  ])('is read unchanged: %s %#', (kind, value) => {
    expect(JSON.stringify(READERS[kind](value))).toBe(JSON.stringify(value));
  });

  it.each([
    ['record', 'volumes', { ...RECORD, volumes: [] }],
    ['record', 'volumes/0/bytes', { ...RECORD, volumes: [{ ...ROOT, bytes: '1' }] }],
    ['record', 'intent', { ...RECORD, intent: 'erase' }],
    ['record', '', null],
    ['note', 'original/0/uuid', { ...NOTE, original: [ROOT] }],
    ['favorites', 'favorites/0/keyfiles', { version: 1, favorites: [{ path: '/a', keyfiles: '/key' }] }],
    ['handover', 'credentials/password', { ...HANDOVER, credentials: { password: 'text' } }],
  ])('is refused by the name of its bad field: %s /%s', (kind, field, value) => {
    expect(() => READERS[kind](value)).toThrow(new RegExp(`is not valid at /${field}\\.$`));
  });

  it.each(Object.keys(READERS))('is refused as a newer format, whatever else has changed: %s', (kind) => {
    expect(() => READERS[kind]({ version: 2 })).toThrow(expect.objectContaining({ code: 'newer-format' }));
  });
});

describe("coffer-system's input", () => {
  const receive = (job, input) => jobFromRequest(unpackRequest(packRequest({ job, input })));
  const entropy = Buffer.alloc(0);

  it.each([
    ['plan', undefined],
    ['encrypt', { cipher: 'AES', wipePasses: 0, entropy, credentials: { ...CREDENTIALS, keyfiles: [] } }],
    ['createHidden', { cipher: 'AES', wipePasses: 3, entropy, outer: CREDENTIALS, hidden: CREDENTIALS }],
    ['wipeOriginal', { force: false }],
    ['changeCredentials', { current: CREDENTIALS, next: { password: entropy }, entropy }],
    ['changeSettings', { prompt: '', storedPim: null }],
    ['createRescueDisk', { path: '/a.iso', overwrite: false }],
    ['saveFavorites', [FAVORITE]],
  ])('is taken as the window sends it: %s', (job, input) => {
    expect(receive(job, input)).toBeTypeOf('function');
  });

  it.each([
    ['toString', undefined],
    ['encrypt', { cipher: 'AES', credentials: { password: 'text' } }],
    ['encrypt', { cipher: 'AES', credentials: { password: { secret: [0, 1] } } }],
    ['wipeOriginal', { force: 'no' }],
    ['verifyRescueDisk', 3],
  ])('is refused: %s %j', (job, input) => {
    expect(() => receive(job, input)).toThrow('is not valid');
  });
});

it.each([
  {},
  { value: [1] },
  { progress: { phase: 'writing', done: 1, total: 2 } },
  { failure: { code: 'not-found', details: { path: '/a' } } },
])('reads the report %j unchanged', (report) => {
  expect(parseReport(JSON.stringify(report))).toEqual(report);
});

it("removes a file's own drafts when it is replaced, and no other file", () => {
  const folder = fs.mkdtempSync(join(tmpdir(), 'coffer-files-'));
  onTestFinished(() => fs.rmSync(folder, { recursive: true }));
  const suffix = `.${crypto.randomUUID()}.tmp`;
  for (const name of [`fstab${suffix}`, 'fstab.tmp', `other${suffix}`]) fs.writeFileSync(join(folder, name), '');
  replaceFile(join(folder, 'fstab'), 'new');
  expect(fs.readdirSync(folder).sort()).toEqual(['fstab', 'fstab.tmp', `other${suffix}`]);
});
