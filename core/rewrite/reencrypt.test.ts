import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { expect, it } from 'vitest';
import { MIB } from '../filesystem/bytes';
import { GROUP_BYTES, HEADER_AREA_BYTES } from '../format/layout';
import { withUnlocked } from '../volume/unlock';
import { reencryptOn } from './reencrypt';
import { readLatestRecord } from './reencryption-journal';
import { resumeOn } from './resume';
import { addHiddenVolume, credentialsFor, dataOf, hostWith, plainImage, volumeWith } from './testing/images';

const OLD = credentialsFor('old');
const NEW = credentialsFor('new');
const HIDDEN = credentialsFor('hidden');
const AS_HIDDEN = { kind: 'hidden' };
const SECTOR = 512;

async function outerVolume() {
  const { path } = await plainImage({ size: 2 * MIB, spare: 0 });
  return volumeWith(fs.readFileSync(path), OLD);
}

function countEqualSectors(one, other) {
  let count = 0;
  for (let start = 0; start < one.length; start += SECTOR) {
    if (one.compare(other, start, start + SECTOR, start, start + SECTOR) === 0) count++;
  }
  return count;
}

async function pauseHalfway(host, request) {
  const pause = new AbortController();
  function onProgress({ phase, done, total }) {
    if (phase === 'converting' && done >= total / 2) pause.abort();
  }
  const work = reencryptOn(host, { ...request, stepBytes: GROUP_BYTES }, { signal: pause.signal, onProgress });
  await expect(work).rejects.toMatchObject({ name: 'AbortError' });
}

it('leaves no sector that the old headers decrypt, in the outer volume or the hidden one', async () => {
  const volume = await outerVolume();
  const hiddenBefore = await addHiddenVolume(volume, OLD, HIDDEN);
  const outerBefore = await dataOf(volume.host, OLD);
  const oldHeaders = volume.host.read(GROUP_BYTES, 0);

  await reencryptOn(volume.host, { credentials: OLD, next: NEW, hidden: HIDDEN }, {});

  expect(await dataOf(volume.host, OLD)).toBeUndefined();
  expect((await dataOf(volume.host, HIDDEN, AS_HIDDEN)).equals(hiddenBefore)).toBe(true);
  const outerSectors = (outerBefore.length - hiddenBefore.length) / SECTOR;
  expect(countEqualSectors(await dataOf(volume.host, NEW), outerBefore)).toBe(outerSectors);
  volume.host.write(oldHeaders, 0);
  expect(countEqualSectors(await dataOf(volume.host, OLD), outerBefore)).toBe(0);
  expect(countEqualSectors(await dataOf(volume.host, HIDDEN, AS_HIDDEN), hiddenBefore)).toBe(0);
});

it.each([true, false])(
  'changes every sector of the host, so none shows a hidden volume (has one: %s)',
  async (hasHidden) => {
    const volume = await outerVolume();
    if (hasHidden) await addHiddenVolume(volume, OLD, HIDDEN);
    const before = fs.readFileSync(volume.path);
    await reencryptOn(volume.host, { credentials: OLD, ...(hasHidden ? { hidden: HIDDEN } : { force: true }) }, {});
    expect(countEqualSectors(fs.readFileSync(volume.path), before)).toBe(0);
  },
);

it('shows the outer password the same while paused, with a hidden volume and without', async () => {
  async function seenWhilePaused(hasHidden) {
    const volume = await outerVolume();
    if (hasHidden) await addHiddenVolume(volume, OLD, HIDDEN);
    const { host } = volume;
    await pauseHalfway(host, { credentials: OLD, ...(hasHidden ? { hidden: HIDDEN } : { force: true }) });
    const refusal = await resumeOn(host, { credentials: OLD }, {}).catch(({ code }) => code);
    return withUnlocked(host, OLD, {}, {}, async (opened) => {
      const { oldKeys, ...record } = await readLatestRecord(host, [0, host.size - 2 * HEADER_AREA_BYTES], opened);
      return { refusal, header: opened.header, record, oldCipher: oldKeys.cipher };
    });
  }
  const without = await seenWhilePaused(false);
  expect(without.refusal).toBe('hidden-volume-at-risk');
  expect(await seenWhilePaused(true)).toEqual(without);
});

it('resumes with both passwords, and changes nothing for a wrong hidden one', async () => {
  const volume = await outerVolume();
  const hiddenBefore = await addHiddenVolume(volume, OLD, HIDDEN);
  await pauseHalfway(volume.host, { credentials: OLD, next: NEW, hidden: HIDDEN });
  const paused = fs.readFileSync(volume.path);

  const wrong = resumeOn(volume.host, { credentials: NEW, hidden: OLD }, {});
  await expect(wrong).rejects.toMatchObject({ code: 'protection-no-match' });
  expect(fs.readFileSync(volume.path).equals(paused)).toBe(true);

  expect(await resumeOn(volume.host, { credentials: NEW, hidden: HIDDEN }, {})).toBe('reencrypt');
  expect((await dataOf(volume.host, HIDDEN, AS_HIDDEN)).equals(hiddenBefore)).toBe(true);
});

it('resumes from the spare header and its record when the start of the host is destroyed', async () => {
  const data = randomBytes(MIB);
  const paused = await volumeWith(data, OLD);
  await pauseHalfway(paused.host, { credentials: OLD, force: true });
  const { host } = hostWith(fs.readFileSync(paused.path).fill(0, 0, GROUP_BYTES));
  await resumeOn(host, { credentials: OLD, force: true }, {});
  expect((await dataOf(host, OLD)).equals(data)).toBe(true);
});
