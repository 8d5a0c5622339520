import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const SOFTHSM_LIBRARY = '/usr/lib/softhsm/libsofthsm2.so';
export const TOKEN_PIN = 'pïn-4711';

/** Makes a real SoftHSM2 token under `folder`. Programs see it when they have `env`. */
export function softToken(folder, label = 'Test token') {
  const env = { SOFTHSM2_CONF: join(folder, 'softhsm2.conf') };
  mkdirSync(join(folder, 'tokens'), { recursive: true });
  writeFileSync(env.SOFTHSM2_CONF, `directories.tokendir = ${join(folder, 'tokens')}\nlog.level = ERROR\n`);
  const options = ['--init-token', '--free', '--label', label, '--pin', TOKEN_PIN, '--so-pin', 'officer'];
  const output = execFileSync('/usr/bin/softhsm2-util', options, { env, encoding: 'utf8' });
  return { env, slot: Number(/slot (\d+)\s*$/.exec(output)[1]) };
}
