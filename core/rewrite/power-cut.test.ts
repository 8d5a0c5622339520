import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { seededRandom } from '../filesystem/testing/driver';
import { recordedHost } from './testing/power-cut';
import { lossIn, UNDERTAKINGS } from './testing/undertakings';

const FULL_LENGTH = 1000;
const CUTS = Number(process.env.COFFER_POWER_CUTS ?? (process.env.COFFER_THOROUGH ? FULL_LENGTH : 100));

/** Describes the first cut that loses something. */
async function losses(undertaking, cuts, skipsFlush) {
  const { host: recorded, recording, observe } = recordedHost(undertaking.host, skipsFlush);
  await undertaking.work(recorded);
  observe();
  const random = seededRandom(7);
  for (let trial = 0; trial < cuts; trial++) {
    const cut = trial === 0 ? recording.events.length : recording.randomCut(random);
    fs.writeFileSync(undertaking.path, recording.replay(cut, random));
    const problem = await lossIn(undertaking);
    if (problem !== undefined) return [`cut ${cut}: ${problem}`];
  }
  return [];
}

describe(`${CUTS} power cuts lose nothing`, { timeout: 600_000 }, () => {
  it.each(Object.keys(UNDERTAKINGS))('in %s', async (name) => {
    expect(await losses(await UNDERTAKINGS[name](), CUTS)).toEqual([]);
  });
});

it('notices one flush that is left out', async () => {
  const undertaking = await UNDERTAKINGS['a decryption in place with no scratch space']();
  expect(await losses(undertaking, FULL_LENGTH, (number) => number === 4)).not.toEqual([]);
});
