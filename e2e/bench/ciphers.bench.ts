import { randomBytes } from 'node:crypto';
import { createXts } from '../../native/addon/crypto';
import { describeCpu, measureXts } from '../../native/addon/diagnostics';
import { release } from '../../native/addon/load';
import { MIB } from '../support/sandbox';
import { medians } from './measuring';
import { runPeers } from './peers';

const against = (cipher, rival, ordinaryTarget, gfniTarget) =>
  async function* () {
    const xts = createXts([cipher.toLowerCase()], randomBytes(64));
    const buffer = new Uint8Array(MIB);
    const [peers, ours] = await medians(
      7,
      () => runPeers('xts', rival),
      async () => ({
        encrypt: await measureXts(buffer, 1, xts, true),
        decrypt: await measureXts(buffer, 1, xts, false),
      }),
    );
    release(xts);
    const [best] = Object.keys(peers).toSorted((one, other) => peers[other] - peers[one]);
    yield {
      what: `${cipher}-XTS, one thread`,
      unit: 'MiB/s',
      ours: Math.min(ours.encrypt, ours.decrypt) / MIB,
      peer: peers[best],
      peerName: `${best} ${rival}`,
      atLeast: describeCpu().path === 'gfni' ? gfniTarget : ordinaryTarget,
    };
  };

export const aes = against('AES', 'AES', 1, 2);
export const serpent = against('Serpent', 'Serpent', 1.2, 4);
export const twofish = against('Twofish', 'Twofish', 1.2, 4);
export const camellia = against('Camellia', 'Camellia', 1.2, 4);
// No peer has Kuznyechik.
export const kuznyechik = against('Kuznyechik', 'Twofish', 1, 3);
