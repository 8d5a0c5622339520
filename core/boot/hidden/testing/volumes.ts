// Outer volumes in files, with and without a hidden system.
import fs from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { MIB } from '../../../filesystem/bytes';
import { createVolume } from '../../../volume/create';
import { hostOn } from '../../../volume/host';
import { makeHiddenVolume } from '../create';

const credentials = (word) => ({ password: Buffer.from(`${word}, and long enough for PIM 1`), pim: 1, kdf: 'sha256' });
export const [OUTER, HIDDEN, DECOY] = ['outer', 'hidden', 'decoy'].map(credentials);
export const ROOT_UUID = '0a0b0c0d-1111-2222-3333-444455556666';
export const ROOT_BYTES = 6 * MIB;

/** A file that `fill` makes, and that goes with the test. */
export async function image(fill) {
  const folder = fs.mkdtempSync('/dev/shm/coffer-hidden-');
  onTestFinished(() => fs.rmSync(folder, { recursive: true }));
  const path = join(folder, 'image');
  await fill(path, folder);
  let host;
  const close = () => {
    if (host) fs.closeSync(host.fd);
    host = undefined;
  };
  onTestFinished(close);
  return {
    path,
    folder,
    close,
    get host() {
      host ??= hostOn(fs.openSync(path, 'r+'), path);
      return host;
    },
  };
}

export const outerVolume = (changes = {}) =>
  image((path) =>
    createVolume({ path, size: 9 * MIB, cipher: 'AES', filesystem: 'exfat', credentials: OUTER, ...changes }),
  );

export async function withHiddenSystem(outer, hidden = HIDDEN) {
  const layout = { volumes: [{ bytes: ROOT_BYTES }], swaps: [{ bytes: MIB }], rootUuid: ROOT_UUID };
  // The gate refuses a host that is open elsewhere.
  outer.close();
  await makeHiddenVolume({ outer, layout }, { cipher: 'AES', outer: OUTER, hidden }, {});
  return outer;
}
