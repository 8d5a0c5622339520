import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { SOFTHSM_LIBRARY, softToken, TOKEN_PIN } from '../core/token/testing/soft-token';
import { ROOT } from '../scripts/lib/run.js';
import { lacks } from './support/requirements';
import { MIB, PASSWORD, REAL_CACHE, sandbox } from './support/sandbox';

const pages = [
  'README.md',
  ...fs
    .readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => fs.readFileSync(join(ROOT, page), 'utf8');
const examplesOf = (page) =>
  Array.from(textOf(page).matchAll(/^```sh\n([^]*?)^```/gm), ([, script]) => script).join('');

it('links only to pages and pictures that exist', () => {
  const targets = pages.flatMap((page) =>
    Array.from(textOf(page).matchAll(/\]\(([^)]+)\)/g), ([, target]) =>
      join(ROOT, dirname(page), target.replace(/#.*/, '')),
    ),
  );
  expect(targets.filter((target) => !fs.existsSync(target))).toEqual([]);
});

describe.skipIf(lacks('root'))('the examples', () => {
  it.each(pages.filter(examplesOf))('of %s run', async (page) => {
    const box = sandbox();
    const PARTITION = box.loop(box.image('partition', 32 * MIB));
    await box.shell(`/sbin/mkfs.ext4 -q ${PARTITION}; mkdir bin; ln -s '${box.command[1]}' bin/coffer`);
    const words = { PASSWORD, HIDDEN_PASSWORD: `hidden, ${PASSWORD}`, NEW_PASSWORD: `new, ${PASSWORD}` };
    const token = { TOKEN_LIBRARY: SOFTHSM_LIBRARY, PIN: TOKEN_PIN, ...softToken(box.path('token')).env };
    Object.assign(box.env, words, token, {
      PARTITION,
      ...REAL_CACHE,
      PATH: `${box.path('bin')}:${box.env.PATH}`,
    });
    await box.shell(`set -o pipefail\n${examplesOf(page)}`);
    expect(await box.list()).toEqual([]);
  });
});
