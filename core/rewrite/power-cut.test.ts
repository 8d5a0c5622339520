// Each rewrite runs once and is recorded. Then its disk is rebuilt as power cuts at random moments could have left it.
import fs from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { lacks } from '../../e2e/support/requirements';
import { seededRandom } from '../filesystem/testing/driver';
import { recordedHost } from './testing/power-cut';
import { lossIn, SCENARIOS } from './testing/scenarios';

vi.mock('../../native/addon/crypto', async (original) => {
  const { withQuickKeys } = await import('./testing/quick-keys');
  return withQuickKeys(await original());
});

const FULL_LENGTH = 1000;
const CUTS = Number(process.env.COFFER_POWER_CUTS ?? (process.env.COFFER_THOROUGH ? FULL_LENGTH : 50));

/** Describes the first cut that loses something. */
async function firstLoss(scenario, cuts, skipsFlush) {
  const { host: recorded, recording, observe } = recordedHost(scenario.host, skipsFlush);
  await scenario.work(recorded);
  observe();
  const random = seededRandom(7);
  for (let trial = 0; trial < cuts; trial++) {
    const cut = trial === 0 ? recording.events.length : recording.randomCut(random);
    fs.writeFileSync(scenario.path, recording.replay(cut, random));
    const problem = await lossIn(scenario);
    if (problem !== undefined) return `cut ${cut} of ${recording.events.length}: ${problem}`;
  }
  return undefined;
}

describe.skipIf(lacks('root'))(`${CUTS} power cuts lose nothing`, { timeout: 600_000 }, () => {
  it.each(Object.keys(SCENARIOS))('in %s', async (name) => {
    const scenario = await SCENARIOS[name]();
    expect(await firstLoss(scenario, CUTS * (scenario.share ?? 1))).toBeUndefined();
  });
});

it('notices one flush that is left out', async () => {
  const scenario = await SCENARIOS['a decryption with no scratch space']();
  expect(await firstLoss(scenario, FULL_LENGTH, (number) => number === 4)).toBeDefined();
});
