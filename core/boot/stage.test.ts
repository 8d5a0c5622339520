import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { deriveKeys } from '../../native/addon/crypto';
import { runProgram } from '../os/programs';
import { reencryptOn } from '../rewrite/reencrypt';
import { extResizer } from '../rewrite/resizers/ext';
import { recordedHost } from '../rewrite/testing/power-cut';
import { KIB, MIB } from '../filesystem/bytes';
import { seededRandom } from '../filesystem/testing/driver';
import { findMarker } from '../filesystem/journal/journal';
import { runPeer } from '../filesystem/testing/peers';
import { GROUP_BYTES } from '../format/layout';
import { withDeviceFile } from '../volume/device-file';
import { plainDeviceOf } from '../volume/disk';
import { randomSecret } from '../volume/random';
import { unlock, withUnlocked } from '../volume/unlock';
import { HIDDEN, OUTER, outerVolume, withHiddenSystem } from './hidden/testing/volumes';
import { offerNewCredentials } from './new-password';
import { plainBytes } from './partitions';
import { filesystemLimit } from './plan';
import { credentials, PASSWORD, SWAP_UUID, system } from './testing/system-on-files';

vi.mock('../../native/addon/crypto', { spy: true });

const CUTS = Number(process.env.COFFER_POWER_CUTS ?? (process.env.COFFER_THOROUGH ? 1000 : 60));

const DIRECTIONS = [
  ['encrypt', 'encrypted', ['/', '/home', 'swap']],
  ['decrypt', 'decrypted', []],
];

describe.each(DIRECTIONS)('told to %s', (intent, outcome, mapped) => {
  const prepared = async (...mountPoints) => {
    const world = await system(...mountPoints);
    if (intent === 'decrypt') await world.start();
    return world;
  };

  it('finishes root, /home and swap with one password, wherever it was stopped', async () => {
    const world = await prepared();
    const { images } = world;
    await world.afterEachStop(
      () => ({ intent }),
      async (place) => {
        const again = await world.start({ intent });
        expect(again, place).toMatchObject({ outcome, mapped });
        expect(again.asked.length).toBeLessThanOrEqual(1);
        expect(await world.lost(intent === 'encrypt')).toEqual([]);
      },
    );
    // blkid ends with 2 when it recognizes nothing.
    expect(runPeer('sh', '-c', `blkid -p -o value -s UUID ${images.swap.path} || [ $? = 2 ]`).trim()).toBe(
      intent === 'decrypt' ? SWAP_UUID : '',
    );
  });

  it(`loses nothing in ${CUTS / 2} power cuts`, { timeout: 900_000 }, async () => {
    const world = await prepared(['/']);
    const { host, path } = world.images['/'];
    const { host: recorded, recording, observe } = recordedHost(host);
    const ordinary = world.hostOf;
    world.hostOf = (name) => (name === '/' ? recorded : ordinary(name));
    await world.start({ intent });
    observe();
    world.hostOf = ordinary;
    const random = seededRandom(3);
    for (let trial = 0; trial < CUTS / 2; trial++) {
      const cut = recording.randomCut(random);
      fs.writeFileSync(path, recording.replay(cut, random));
      expect(
        [(await world.start({ intent })).outcome, ...(await world.lost(intent === 'encrypt'))],
        `cut ${cut}`,
      ).toEqual([outcome]);
    }
  });
});

describe.each([
  ['that holds /boot', { start: 0, bytes: 0 }],
  ['beside /boot', undefined],
])('an ext4 root %s', (_, room) => {
  it('is shrunk with its file whole, wherever the power fails', async () => {
    const world = await system(['/'], { size: 300 * KIB, spare: 20 * MIB - 300 * KIB });
    const { host, path } = world.images['/'];
    const file = join(dirname(path), 'file');
    const contents = Buffer.from(randomSecret(512 * KIB));
    fs.writeFileSync(file, contents);
    runPeer('mke2fs', '-qF', '-t', 'ext4', '-b', '1024', '-N', '64', '-O', '^has_journal', path);
    // A filler pushes the file beyond the new end, so that it has to be moved.
    fs.writeFileSync(`${file}.filler`, Buffer.alloc(8 * MIB, 1));
    for (const command of [`write ${file}.filler filler`, `write ${file} kept`, 'rm filler']) {
      runPeer('debugfs', '-w', '-R', command, path);
    }

    const ordinary = world.hostOf;
    const { host: recorded, recording, observe } = recordedHost(host);
    world.hostOf = (name) => (name === '/' ? recorded : ordinary(name));
    await world.start({ intent: 'make-room', room });
    observe();
    world.hostOf = ordinary;

    const random = seededRandom(5);
    const markerOffsets = new Set();
    for (let trial = 0; trial < CUTS / 2; trial++) {
      fs.writeFileSync(path, recording.replay(recording.randomCut(random), random));
      markerOffsets.add(findMarker(plainDeviceOf(host))?.offset);
      expect(await world.start({ intent: 'make-room', room })).toMatchObject({ outcome: 'room-made', asked: [] });
      expect(plainBytes(host)).toBeLessThanOrEqual(filesystemLimit(host.size));
      runPeer('e2fsck', '-fn', path);
      fs.rmSync(file);
      runPeer('debugfs', '-R', `dump kept ${file}`, path);
      expect(fs.readFileSync(file).equals(contents)).toBe(true);
    }
    // The boot loader needs the superblock at 1,024 bytes.
    expect(markerOffsets).toEqual(new Set([undefined, room ? 0 : 1024]));
  });
});

it('keeps nothing of a shrink in which resize2fs has damaged root', async () => {
  const world = await system(['/'], { size: 300 * KIB, spare: 20 * MIB - 300 * KIB });
  runPeer('mke2fs', '-qF', '-t', 'ext4', '-b', '1024', '-O', '^has_journal', world.images['/'].path);
  const before = world.bytes();
  const { resize } = extResizer;
  vi.spyOn(extResizer, 'resize').mockImplementationOnce(async (device, request, operation) => {
    await resize(device, request, operation);
    await withDeviceFile(device, operation, (file) => runProgram('debugfs', ['-w', '-R', 'clri lost+found', file]));
  });
  await expect(world.start({ intent: 'make-room' })).rejects.toMatchObject({ code: 'resize-check-failed' });
  expect(world.bytes().equals(before)).toBe(true);
});

it("encrypts a plain volume with root's password after another was left out", async () => {
  const world = await system(['/', '/home', '/srv']);
  const { path } = world.images['/srv'];
  const plain = fs.readFileSync(path);
  await world.start();
  fs.writeFileSync(path, plain);
  fs.writeFileSync(world.images['/home'].path, randomSecret(plain.length));
  expect(await world.start({ passwords: [PASSWORD, ''] })).toMatchObject({
    outcome: 'partly-encrypted',
    mapped: ['/', '/srv', 'swap'],
  });
});

describe('a partition that was enlarged after the set-up', () => {
  function enlargeHome(world) {
    const ordinary = world.hostOf;
    const { host } = world.images['/home'];
    const larger = Object.create(host, { size: { value: host.size + MIB } });
    world.hostOf = (name) => (name === '/home' ? larger : ordinary(name));
  }

  it('stops the encryption before anything has changed', async () => {
    const world = await system();
    const before = world.bytes();
    enlargeHome(world);
    await expect(world.start()).rejects.toMatchObject({ code: 'system-changed', details: { path: '/home' } });
    expect(world.bytes().equals(before)).toBe(true);
  });

  it('does not keep a root that is encrypted already from starting', async () => {
    const world = await system();
    const { path } = world.images['/home'];
    const plain = fs.readFileSync(path);
    await world.start();
    fs.writeFileSync(path, plain);
    enlargeHome(world);
    const started = await world.start();
    expect(started).toMatchObject({ outcome: 'partly-encrypted', mapped: ['/', 'swap'], told: ['left-plain'] });
    expect(fs.readFileSync(path).equals(plain)).toBe(true);
  });
});

it('finishes a re-encryption that another system began, before it maps the volume', async () => {
  const world = await system(['/']);
  await world.start();
  const { host } = world.images['/'];
  let flushes = 0;
  const flush = async () => {
    flushes++;
    if (flushes > 9) throw new Error('off');
  };
  const request = { credentials: credentials(), force: true, stepBytes: 32 * KIB };
  await expect(reencryptOn(Object.assign(Object.create(host), { flush }), request, {})).rejects.toThrow('off');
  expect(await world.start()).toMatchObject({ outcome: 'encrypted', told: ['resuming'] });
  expect(await world.lost(true)).toEqual([]);
});

describe('a new password', () => {
  const NEW = 'another that is long enough';
  const next = () => ({ ...credentials(), password: Buffer.from(NEW) });
  const typing = (...passwords) => ({ waiting: 'new-password', passwords });
  async function offered() {
    const world = await system();
    await world.start();
    for (const name of ['/home', '/']) {
      await offerNewCredentials(world.images[name].host, { current: credentials(), next: next() }, {});
    }
    return world;
  }

  it('replaces nothing until it has been typed at the prompt', async () => {
    const world = await offered();
    const before = world.bytes();
    expect(await world.start(typing('a typo', PASSWORD))).toMatchObject({ outcome: 'encrypted' });
    expect(world.bytes().equals(before)).toBe(true);
  });

  it('is then the only one, wherever the power fails', async () => {
    const world = await offered();
    await world.afterEachStop(
      () => typing(NEW),
      async (place) => {
        expect(await world.start(typing(NEW)), place).toMatchObject({ outcome: 'password-changed', asked: ['unlock'] });
        expect(await world.lost(true, next())).toEqual([]);
        for (const name of ['/', '/home']) {
          await expect(unlock(world.images[name].host, credentials(), { kind: 'normal' }, {})).rejects.toThrow();
        }
      },
    );
  });
});

describe('new keys', () => {
  const keysOf = (world) =>
    Promise.all(
      ['/', '/home'].map((name) =>
        withUnlocked(world.images[name].host, credentials(), {}, {}, ({ masterKeys }) => masterKeys.toString('hex')),
      ),
    );

  it('reach every volume and swap, wherever the power fails', async () => {
    const world = await system();
    await world.start();
    const old = await keysOf(world);
    await world.afterEachStop(
      () => ({ waiting: 'new-keys' }),
      async (place) => {
        const again = await world.start({ waiting: 'new-keys' });
        expect(again, place).toMatchObject({ outcome: 'reencrypted', mapped: ['/', '/home', 'swap'] });
        expect((await keysOf(world)).filter((keys) => old.includes(keys))).toEqual([]);
        expect(await world.lost(true)).toEqual([]);
      },
    );
  });

  it('can be declined', async () => {
    const world = await system();
    await world.start();
    const before = world.bytes();
    expect(await world.start({ waiting: 'new-keys', choice: 'later' })).toMatchObject({ outcome: 'encrypted' });
    expect(world.bytes().equals(before)).toBe(true);
  });
});

describe('nothing changes', () => {
  const SWAP_FILE = 96 * KIB;
  const hibernateIntoFile = ({ images }) => images['/home'].host.write(Buffer.from('S1SUSPEND\0'), SWAP_FILE + 4086);
  const hibernate = ({ images }) => images.swap.host.write(Buffer.from('S1SUSPEND\0'), 4086);
  const wipeSavedHeaders = (world) => {
    world.saved = undefined;
  };

  it.each([
    ['after three wrong passwords', 'pretest-failed', { passwords: ['a', 'b', 'c'] }],
    ['when the set-up is undone', 'undone', { choice: 'undo' }],
    ['when the encryption is put off', 'postponed', { choice: 'later' }],
    ['under a hibernated system', 'postponed', {}, hibernate],
    ['under a system that hibernated into a file', 'postponed', { resumeOffsets: [SWAP_FILE] }, hibernateIntoFile],
    ['when no keyboard answers', 'pretest-unanswered', { passwords: [''], choice: 'unanswered' }],
    ['once the headers have been wiped', 'undone', {}, wipeSavedHeaders],
    ['when a Rescue Disk starts a system that is not encrypted', 'postponed', { rescue: 'start' }],
  ])('%s', async (_, outcome, answers, prepare) => {
    const world = await system();
    prepare?.(world);
    const before = world.bytes();
    expect(await world.start(answers)).toMatchObject({ outcome, mapped: [] });
    expect(world.bytes().equals(before)).toBe(true);
  });

  it.each([{ intent: 'decrypt' }, { waiting: 'new-keys' }])(
    'for %j over an encrypted swap file in use',
    async (job) => {
      const world = await system();
      hibernateIntoFile(world);
      await world.start();
      const before = world.bytes();
      const started = await world.start({ ...job, resumeOffsets: [SWAP_FILE] });
      expect(started).toMatchObject({ outcome: 'encrypted', told: ['hibernated'] });
      expect(world.bytes().equals(before)).toBe(true);
    },
  );

  it('on partitions that have since been put to another use', async () => {
    const world = await system();
    const home = world.images['/home'].path;
    const swap = world.images.swap.path;
    const plain = fs.readFileSync(home);
    await world.start();
    world.saved = undefined;
    fs.writeFileSync(home, plain);
    // Another volume looks like noise.
    fs.writeFileSync(swap, randomSecret(512 * KIB));
    const before = world.bytes();
    expect(await world.start()).toMatchObject({ outcome: 'partly-encrypted', mapped: ['/'] });
    expect(world.bytes().equals(before)).toBe(true);
  });
});

it('opens headers that still have an earlier key derivation', async () => {
  const world = await system();
  await world.start();
  expect(await world.start({ kdfs: ['sha512', 'sha256'] })).toMatchObject({ outcome: 'encrypted', asked: ['unlock'] });
});

describe('a Rescue Disk', () => {
  it('restores wiped headers', async () => {
    const world = await system();
    await world.start();
    const { host } = world.images['/'];
    for (const at of [0, host.size - GROUP_BYTES]) host.write(Buffer.alloc(512), at);
    expect(await world.start({ rescue: 'headers', passwords: ['wrong'] })).toMatchObject({ outcome: 'encrypted' });
    expect(await world.lost(true)).toEqual([]);
  });

  async function partlyEncrypted() {
    const world = await system(['/']);
    const { host } = world.images['/'];
    const ordinary = world.hostOf;
    let flushes = 0;
    const flush = async () => {
      flushes++;
      if (flushes > 9) throw new Error('off');
    };
    world.hostOf = (name) => (name === '/' ? Object.assign(Object.create(host), { flush }) : ordinary(name));
    await expect(world.start()).rejects.toThrow();
    world.hostOf = ordinary;
    return world;
  }

  it('decrypts a system whose encryption was cut off', async () => {
    const world = await partlyEncrypted();
    expect([(await world.start({ rescue: 'decrypt' })).outcome, ...(await world.lost(false))]).toEqual(['decrypted']);
  });

  it('restores no header during a conversion, whose place is in the header', async () => {
    const world = await partlyEncrypted();
    await expect(world.start({ rescue: 'headers' })).rejects.toMatchObject({ code: 'volume-unfinished' });
    expect([(await world.start({ rescue: 'start' })).outcome, ...(await world.lost(true))]).toEqual(['encrypted']);
  });

  it('decrypts', async () => {
    const world = await system();
    await world.start();
    expect([(await world.start({ rescue: 'decrypt' })).outcome, ...(await world.lost(false))]).toEqual(['decrypted']);
  });
});

describe('a hidden system', () => {
  const typed = ({ password }) => String(password);

  it.each([
    ['at the pretest', () => {}],
    ['beside an encrypted decoy', (world) => world.start()],
    ['once the original is wiped', ({ images }) => images['/'].host.write(Buffer.alloc(images['/'].host.size), 0)],
    ['from a Rescue Disk, with root gone', ({ images }) => delete images['/'], 'start'],
    [
      'from a Rescue Disk, beside another installation',
      ({ images }) => runPeer('mke2fs', '-qF', images['/'].path),
      'start',
    ],
    ['by its backup header', ({ images }) => images.outer.host.write(Buffer.alloc(GROUP_BYTES), 0)],
  ])('is opened by its password alone %s', async (_, prepare, rescue = undefined) => {
    const world = await system();
    world.images.outer = await withHiddenSystem(await outerVolume());
    await prepare(world);
    const before = world.bytes();
    const { outcome, mapped, asked, told } = await world.start({ rescue, passwords: [OUTER, HIDDEN].map(typed) });
    expect([outcome, mapped, asked.length, told.at(-1)]).toEqual(['hidden', [], 2, 'hidden']);
    expect(world.bytes().equals(before)).toBe(true);
  });

  it('costs a wrong password the same derivations as an ordinary volume does, or no partition at all', async () => {
    const world = await system(['/']);
    await world.start();
    const work = [];
    for (const outer of [undefined, await outerVolume(), await withHiddenSystem(await outerVolume())]) {
      world.images.outer = outer;
      deriveKeys.mockClear();
      const said = await world.start({ passwords: ['wrong', 'grün'] });
      work.push([said, deriveKeys.mock.calls.map(([, requests]) => requests.map((each) => ({ ...each, salt: 0 })))]);
    }
    expect(work[0][1].length).toBeGreaterThan(8);
    expect(work.slice(1)).toEqual([work[0], work[0]]);
  });
});
