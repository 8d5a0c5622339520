import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { expect, it } from 'vitest';
import { sandbox } from './support/sandbox';

const OUTER = 'the first of two long passwords';
const HIDDEN = 'the second of two long passwords';

it('logs each command and its outcome, but no secret, keyfile or sign of a hidden volume', async () => {
  const box = sandbox();
  box.env.COFFER_DEBUG_LOG = box.path('log');
  fs.writeFileSync(box.path('holiday.jpg'), randomBytes(64));
  const credentials = (prefix, password) => [
    `--${prefix}password=${password}`,
    `--${prefix}pim=1`,
    `--${prefix}hash=sha512`,
    `--${prefix}keyfiles=holiday.jpg`,
  ];
  const create = ['--create', 'a.hc', '--filesystem=fat'];
  await box.ok(...create, '--size=8M', ...credentials('', OUTER));
  await box.ok(
    ...create,
    '--size=2M',
    '--volume-type=hidden',
    ...credentials('', HIDDEN),
    ...credentials('outer-', OUTER),
  );

  const mount = ['--mount', 'a.hc', '--serve-nbd=socket'];
  await box.fails(...mount, ...credentials('', OUTER), ...credentials('protection-', `not ${HIDDEN}`));
  await box.fails(...mount, ...credentials('', OUTER), '--keyfiles=missing.jpg');
  await box.fails(...mount, ...credentials('', `not ${OUTER}`));
  await box.ok(...mount, ...credentials('', OUTER), ...credentials('protection-', HIDDEN));
  await box.ok('--dismount', 'a.hc');
  await box.ok(...mount, ...credentials('', HIDDEN));
  await box.ok('--dismount', 'a.hc');

  const log = fs.readFileSync(box.path('log'), 'utf8');
  expect(log.match(/--create started/g)).toHaveLength(2);
  expect(log.match(/--mount succeeded/g)).toHaveLength(2);
  expect(log).toContain('--mount failed: no-header-matched');
  expect(log).not.toMatch(/long passwords|\.jpg|a\.hc|hidden|protect|outer/i);
  expect(log).not.toContain(box.path(''));
  expect(fs.statSync(box.path('log')).mode & 0o777).toBe(0o600);
});
