// The partition table, as sfdisk makes and reads it.
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { recordedHost } from '../rewrite/testing/power-cut';
import { plainImage } from '../rewrite/testing/images';
import { KIB } from '../filesystem/bytes';
import { seededRandom } from '../filesystem/testing/driver';
import { runPeer } from '../filesystem/testing/peers';
import { hasLostTable, restoreTable, saveTable } from './saved-table';
import { addPartition, readTable } from './table';

const CUTS = Number(process.env.COFFER_POWER_CUTS ?? (process.env.COFFER_THOROUGH ? 1000 : 60)) / 2;
const ROOT_GUID = '0b0e0e0f-1111-2222-3333-444455556666';
const ROOM = { start: 192 * KIB, size: 128 * KIB };
const TABLES = [
  ['GPT', ROOT_GUID, `label: gpt\nfirst-lba: 34\nstart=128, size=512, uuid=${ROOT_GUID}\nstart=640, size=128, type=S`],
  [
    'MBR',
    '00c0ffee-01',
    'label: dos\nlabel-id: 0xc0ffee\nstart=128, size=512\nstart=640, size=128, type=E\nstart=642, size=64, type=S',
  ],
];

describe.each(TABLES)('an %s disk', (kind, rootId, script) => {
  async function disk() {
    const { host, path } = await plainImage({ size: 400 * KIB, spare: 112 * KIB });
    host.write(Buffer.alloc(host.size), 0);
    runPeer('sh', '-c', 'echo "$1" | sfdisk -q "$0"', path, script);
    const { nextId } = readTable(host);
    const add = (target = host, bytes = 128 * KIB) => addPartition(target, nextId, ROOM, { id: rootId, bytes });
    return { host, path, nextId, add, dump: () => runPeer('sh', '-c', 'sfdisk --dump "$0" 2>&1', path) };
  }

  it('gets its new partition from the end of root', async () => {
    const { host, path, nextId, add, dump } = await disk();
    expect(readTable(host)).toMatchObject({ kind, taken: [{ start: 64 * KIB, size: 256 * KIB }, { size: 64 * KIB }] });
    await add();
    expect(dump()).toMatch(/1 : start= +128, size= +256,[^]*3 : start= +384, size= +256, type=(83|0FC63DAF)/);
    expect(runPeer('partx', '--noheadings', '--output=UUID', '--nr=3', path).trim()).toBe(nextId);
  });

  it('is left alone when the room is not free', async () => {
    const { path, host, add } = await disk();
    const before = fs.readFileSync(path);
    await expect(add(host, 64 * KIB)).rejects.toMatchObject({ code: 'system-changed' });
    expect(fs.readFileSync(path).equals(before)).toBe(true);
  });

  it('gets its lost table back from a copy that is older than /boot', async () => {
    const { host, path, nextId, add, dump } = await disk();
    const boot = { id: nextId, uuid: ROOT_GUID };
    const record = { boot, room: { start: ROOM.start, bytes: ROOM.size }, volumes: [{ id: rootId, bytes: 128 * KIB }] };
    const saved = saveTable(host, 64 * KIB, ROOM.start);
    await add();
    const whole = dump();
    const wipeTable = () => [0, host.size - 20 * KIB].forEach((at) => host.write(Buffer.alloc(20 * KIB), at));
    wipeTable();
    expect(hasLostTable(host, saved, record), 'a disk that shows nothing of the system').toBe(false);

    runPeer('mke2fs', '-qF', '-U', boot.uuid, '-E', `offset=${ROOM.start},nodiscard`, path, '128k');
    expect(hasLostTable(host, saved, record)).toBe(true);
    await restoreTable(host, saved, record);
    expect(dump()).toBe(whole);
    expect(hasLostTable(host, saved, record), 'a disk that has a table').toBe(false);
  });

  it(`has the old table or the new one after each of ${CUTS} power cuts, and is then finished`, async () => {
    const { host, path, add, dump } = await disk();
    const before = dump();
    const { host: recorded, recording } = recordedHost(host);
    await add(recorded);
    const after = dump();
    const finished = fs.readFileSync(path);
    const random = seededRandom(5);
    for (let trial = 0; trial < CUTS; trial++) {
      fs.writeFileSync(path, recording.replay(recording.randomCut(random), random));
      // Linux reads the primary table alone, so only a warning about the backup may pass.
      expect([before, after]).toContain(dump().replace(/^The backup GPT table is corrupt.*\n/, ''));
      await add();
      expect(fs.readFileSync(path).equals(finished)).toBe(true);
    }
  });
});
