import { deriveKeys } from '../../native/addon/crypto';
import { setCryptoLimits } from '../../native/addon/diagnostics';
import { medians, secondsFor } from './measuring';
import { runPeers } from './peers';

const ROUNDS = 100_000;

const against = (kdf) =>
  async function* () {
    const request = { kdf, iterations: ROUNDS, salt: Buffer.alloc(64), bytes: 192 };
    setCryptoLimits(true, 1);
    const [peer, ours] = await medians(
      3,
      () => runPeers('pbkdf2', ROUNDS, kdf),
      async () => ({
        time: await secondsFor(() => deriveKeys(Buffer.from('password'), [request], { onKey: () => false })),
      }),
    );
    setCryptoLimits(true, 0);
    const what = `PBKDF2 ${kdf}, one thread`;
    yield { what, unit: 's', ours: ours.time, peer: peer.libgcrypt, peerName: 'libgcrypt', atMost: 1 };
  };

export const sha512 = against('sha512');
export const sha256 = against('sha256');
export const blake2s = against('blake2s');
export const whirlpool = against('whirlpool');
export const streebog = against('streebog');
