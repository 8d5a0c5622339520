// Runs the same workload again and again, with the disk failing one call later each time.
import { createHash } from 'node:crypto';
import { spawnSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { MIB } from '../bytes';
import { formatExfat } from '../exfat/format';
import { formatFat } from '../fat/format';
import { recover, wasLeftOpen } from '../recovery';
import { imageDevice, memoryDevice } from '../testing/devices';
import { differences, Driver, seededRandom } from '../testing/driver';
import { FailingDevice } from '../testing/failing-device';

const SHAPES = [
  { name: 'FAT12', format: formatFat, size: MIB },
  { name: 'FAT16', format: formatFat, size: 3 * MIB },
  { name: 'FAT32', format: formatFat, size: 34 * MIB },
  { name: 'exFAT', format: formatExfat, size: MIB },
];
const SEEDS = Number(process.env.COFFER_FAULT_SEEDS ?? (process.env.COFFER_THOROUGH ? 2 : 1));
/** Few, so that they are used again. The last one's entry spans sectors. */
const NAMES = ['a', 'A', 'B.TXT', 'b.txt', 'Holiday photo one.jpeg', 'Holiday photo two.jpeg', 'n'.repeat(230)];

const isUnder = (path, folder) => path === folder || path.startsWith(`${folder}/`);

/** Runs seeded operations, and knows what must survive: `safe` maps each synced file to its path and contents. */
class Workload {
  /** Path → { bytes }, with null bytes for a directory. A file keeps its object when it is moved. */
  model = new Map();
  safe = new Map();

  constructor(device, model, seed) {
    this.driver = new Driver(device);
    this.random = seededRandom(seed);
    for (const [path, bytes] of model) this.model.set(path, { bytes });
    this.noteSynced();
  }

  contents = () => new Map([...this.model].map(([path, { bytes }]) => [path, bytes]));

  noteSynced() {
    this.safe = new Map([...this.model].map(([path, file]) => [file, { path, bytes: file.bytes }]));
  }

  choose() {
    const { driver, model, safe } = this;
    const { below, bytes, pick } = this.random;
    const paths = [...model.keys()].filter((path) => path !== 'filler');
    const folders = paths.filter((path) => !model.get(path).bytes);
    const files = paths.filter((path) => model.get(path).bytes);
    const wanted = pick(['', ...folders.map((path) => `${path}/`)]) + pick(NAMES);
    const taken = paths.find((path) => path.toUpperCase() === wanted.toUpperCase());
    const kind = below(20);
    const file = pick(files);
    const any = pick(below(3) ? paths : folders);
    const data = bytes(60 + below(1500));
    const isBare = (path) => !paths.some((other) => other.startsWith(`${path}/`));

    if (kind < 4 && !taken) {
      const isFolder = kind === 0 || folders.length < 3;
      return () => {
        const node = driver.create(wanted, isFolder ? 'directory' : 'file');
        const made = { bytes: isFolder ? null : Buffer.alloc(0) };
        model.set(wanted, made);
        if (!isFolder) made.bytes = data.subarray(0, driver.write(node, data));
      };
    }
    if (kind < 7 && file) {
      const old = model.get(file).bytes;
      return () => {
        driver.write(driver.find(file), data, old.length);
        model.get(file).bytes = Buffer.concat([old, data]);
      };
    }
    if (kind === 7 && file) {
      const kept = model.get(file).bytes.subarray(0, pick([0, 70]));
      return () => {
        driver.resize(driver.find(file), kept.length);
        model.get(file).bytes = kept;
        if (safe.has(model.get(file))) safe.get(model.get(file)).bytes = Buffer.alloc(0);
      };
    }
    if (kind < 10 && any && isBare(any)) {
      return () => {
        driver.remove(any);
        safe.delete(model.get(any));
        model.delete(any);
      };
    }
    if (!any || wanted === any || wanted.startsWith(`${any}/`)) return undefined;
    const replaces = taken && taken !== any;
    if (replaces && (!isBare(taken) || !model.get(taken).bytes !== !model.get(any).bytes)) return undefined;
    return () => {
      driver.rename(any, wanted);
      if (replaces) safe.delete(model.get(taken));
      for (const path of paths.filter((each) => isUnder(each, any))) {
        const moved = model.get(path);
        model.delete(path);
        model.set((replaces ? taken : wanted) + path.slice(any.length), moved);
        if (safe.has(moved)) safe.get(moved).path = undefined;
      }
    };
  }

  /** Goes on after a failure, as programs do. True if it closed the filesystem. */
  async run(steps) {
    const { store } = this.driver;
    const succeeds = (work) =>
      work.then(
        () => true,
        (error) => {
          expect(String(error.code), error.stack).toMatch(/^(EIO|ENOSPC|EROFS)$/);
          return false;
        },
      );
    for (let step = 1; step <= steps; step++) {
      let change;
      while (!change) change = this.choose();
      await succeeds(store.patiently(change));
      if (step % 10 === 0 && (await succeeds(store.commit()))) this.noteSynced();
    }
    return succeeds(store.close());
  }

  /** The synced files that `found` lacks. What was added to one since may be there or not. */
  lostIn(found) {
    const isWhole = (bytes, other) => (bytes ? other?.subarray(0, bytes.length).equals(bytes) : other === null);
    return [...this.safe.values()]
      .filter(
        ({ path, bytes }) => !(path ? [found.get(path)] : [...found.values()]).some((other) => isWhole(bytes, other)),
      )
      .map(({ path }) => path ?? 'a moved file');
  }
}

/** On FAT32 the dirty flag also makes the boot sector differ from its backup. */
const LEAKS =
  /^$|^There are differences between boot|^This is mostly harmless|^ *65:01\/00$|^ *Not automatically fixing|^fsck|^exfatprogs|^\S+: (\d+ files|clean)|^Reclaimed \d+ unused|^Dirty bit|^ *Automatically removing dirty|^Free cluster summary|^ *Auto-correcting|^Leaving filesystem unchanged/;

/** Returns what the system's checker has to say of a device, apart from leaked clusters. */
function checker({ name }, base) {
  const image = imageDevice(base.length, { head: base });
  const seen = new Set();
  return (device) => {
    const sectors = [...device.visible].sort(([one], [other]) => one - other);
    const state = sectors
      .reduce((hash, [at, bytes]) => hash.update(`${at}`).update(bytes), createHash('md5'))
      .digest('hex');
    if (seen.has(state)) return [];
    seen.add(state);
    for (const [at, bytes] of sectors) image.write(bytes, at);
    const { status, stdout, stderr } = spawnSync(
      `/sbin/fsck.${name === 'exFAT' ? 'exfat' : 'fat'}`,
      ['-n', image.path],
      {
        encoding: 'utf8',
      },
    );
    for (const [at] of sectors) image.write(base.subarray(at, at + 512), at);
    // Leaked clusters and the dirty flag make fsck.fat end with 1. fsck.exfat counts neither as an error.
    if (status !== 0 && (status !== 1 || name === 'exFAT')) return [`fsck ended with ${status}`, stdout, stderr];
    return (stdout + stderr).split('\n').filter((line) => !LEAKS.test(line));
  };
}

/** With files, and with its next free clusters around 341, whose FAT12 entry spans two sectors. */
async function populated({ format, size }, seed) {
  const device = memoryDevice(Buffer.alloc(size, 0xaa));
  format(device, { clusterBytes: 512 });
  const workload = new Workload(device, new Map(), seed);
  await workload.run(80);
  const driver = new Driver(device);
  const { clusterCount } = driver.store.heap.geometry;
  const filler = Buffer.alloc((335 - (clusterCount - driver.store.map.free)) * 512, 1);
  driver.write(driver.create('filler'), filler);
  await driver.store.close();
  return { base: device.bytes, model: workload.contents().set('filler', filler) };
}

const FAULTS = {
  'ENOSPC once': (call, at) => call === at && 'ENOSPC',
  'ENOSPC from then on': (call, at) => call >= at && 'ENOSPC',
  'EIO once': (call, at) => call === at && 'EIO',
  'EIO from then on': (call, at) => call >= at && 'EIO',
  'a power cut': (call, at) => call >= at && 'EIO',
};

describe.each(SHAPES)('$name keeps every synced file whole and named', (shape) => {
  it.each(Array.from({ length: SEEDS }, (_, index) => index + 1))(
    'at each failing call of workload %d',
    async (seed) => {
      const { base, model } = await populated(shape, seed);
      const fsckFindings = checker(shape, base);
      const healthy = new FailingDevice(base, seededRandom(0));
      await new Workload(healthy, model, seed + 100).run(30);
      expect(healthy.calls).toBeGreaterThan(50);

      for (let at = 0; at < healthy.calls; at++) {
        for (const [name, fault] of Object.entries(FAULTS)) {
          const where = `${name} at call ${at}`;
          const device = new FailingDevice(base, seededRandom(at), (call) => fault(call, at));
          const workload = new Workload(device, model, seed + 100);
          const closed = await workload.run(30);
          const inMemory = [...workload.driver.walk()].map(([path]) => path).sort();
          expect(inMemory, where).toEqual([...workload.model.keys()].sort());

          device.restart(name === 'a power cut');
          if (wasLeftOpen(device)) expect(recover(device).damaged, where).toBe(false);
          const found = new Driver(device).snapshot();
          expect(workload.lostIn(found), where).toEqual([]);
          if (closed) expect(differences(found, workload.contents()), where).toEqual([]);
          expect(fsckFindings(device).slice(0, 3).join('|'), where).toBe('');
        }
      }
    },
  );

  /** Each state in which a power cut can leave `change`, as the next mount shows it. */
  async function outcomes(prepare, change) {
    const start = memoryDevice(Buffer.alloc(shape.size));
    shape.format(start, { clusterBytes: 512 });
    const writer = new Driver(start);
    for (const [path, text] of Object.entries(prepare)) {
      const node = writer.create(path, text ? 'file' : 'directory');
      if (text) writer.write(node, Buffer.from(text));
    }
    await writer.store.close();
    const states = new Set();
    for (let at = 0, finished = false; !finished; at++) {
      for (let trial = 0; trial < 8; trial++) {
        const device = new FailingDevice(start.bytes, seededRandom(trial * 1e6 + at), (call) => call >= at && 'EIO');
        const driver = new Driver(device);
        const run = async () => {
          for (const [from, to] of change) await driver.store.patiently(() => driver.rename(from, to));
          await driver.store.close();
        };
        finished = await run().then(
          () => true,
          () => false,
        );
        device.restart(true);
        recover(device);
        const files = [...new Driver(device).snapshot()].filter(([, bytes]) => bytes);
        states.add(
          files
            .map(([path, bytes]) => `${path}=${bytes}`)
            .sort()
            .join(' '),
        );
      }
    }
    return [...states].sort();
  }

  it('when one is saved over another', async () => {
    expect(await outcomes({ draft: 'new', letter: 'old' }, [['draft', 'letter']])).toEqual([
      'draft=new letter=old',
      'letter=new',
    ]);
  });

  it('when two swap names', async () => {
    const swap = [
      ['a', 'swapping them over'],
      ['b', 'a'],
      ['swapping them over', 'b'],
    ];
    for (const state of await outcomes({ a: '1', b: '2' }, swap)) {
      expect(state.match(/=\d/g).sort()).toEqual(['=1', '=2']);
    }
  });

  it('when a folder and its parent change places', async () => {
    const turn = [
      ['up/down', 'down'],
      ['up', 'down/up'],
    ];
    expect(await outcomes({ up: '', 'up/down': '', 'up/f': '1', 'up/down/g': '2' }, turn)).toEqual([
      'down/g=2 down/up/f=1',
      'down/g=2 up/f=1',
      'up/down/g=2 up/f=1',
    ]);
  });
});
