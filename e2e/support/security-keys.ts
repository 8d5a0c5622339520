// Stand-ins for security keys, for a machine without uhid. e2e/machines/security-keys.test.ts uses the real libfido2.
import fs from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../scripts/lib/run.js';

export const KEY_PIN = '7391';

/** Has Coffer in this sandbox see only the keys that the test plugs in. */
export function standInKeys(box) {
  for (const folder of ['programs', 'plugged']) fs.mkdirSync(box.path(folder));
  for (const name of ['fido2-token', 'fido2-cred', 'fido2-assert']) {
    fs.symlinkSync(join(ROOT, 'e2e/fixtures/fido2-stand-in.sh'), box.path('programs', name));
  }
  box.env.COFFER_PROGRAM_PATH = `${box.path('programs')}:/usr/sbin:/usr/bin`;
  fs.writeFileSync(box.path('touches'), '');
  return {
    plug: (name: string) => fs.writeFileSync(box.path('plugged', name), KEY_PIN),
    unplug: (name: string) => fs.rmSync(box.path('plugged', name)),
    holdTouch: () => fs.writeFileSync(box.path('untouched'), ''),
    touch: () => fs.rmSync(box.path('untouched')),
    touchCount: () => fs.readFileSync(box.path('touches'), 'utf8').split('\n').length - 1,
  };
}
