// Divides PBKDF2's blocks among jobs, in the order that crypto/derivation.cc gives them.
import type { HashId, KeyRequest } from '../addon/crypto';
import type { HashFacts } from './kernels';

/** The key of one XTS layer: the least that is worth trying on a header. */
export const USEFUL_BYTES = 64;

/** Roughly what a round takes in WebAssembly. Only the order of the batches depends on it. */
const ROUND_COSTS: Record<HashId, number> = {
  sha512: 2,
  sha256: 2,
  whirlpool: 3,
  blake2s: 1,
  streebog: 8,
  ripemd160: 2,
};
/** How much likelier a volume is to use the first request's hash than another, and one cipher than a cascade. */
const FIRST_HASH_ODDS = 20;
const ONE_CIPHER_ODDS = 2;

/** Blocks that share a hash and a round count, and so a vector. */
export interface Batch {
  hash: HashId;
  iterations: number;
  digestBytes: number;
  blocks: { request: number; index: number }[];
}

/** Returns the batches for the PBKDF2 keys among `requests`, by their cost for their chance. */
export function planBatches(requests: KeyRequest[], factsOf: (hash: HashId) => HashFacts): Batch[] {
  const planned: (Batch & { room: number; cost: number })[] = [];
  // Most volumes use one cipher, so the first 64 bytes of every request get their lanes before the rest of any.
  for (const leading of [true, false]) {
    for (const [request, wanted] of requests.entries()) {
      if (wanted.kdf === 'argon2id') continue;
      const { kdf: hash, iterations, bytes } = wanted;
      const { digestBytes, lanes, isFasterAlone } = factsOf(hash);
      const odds = (hash === requests[0].kdf ? 1 : FIRST_HASH_ODDS) * (leading ? 1 : ONE_CIPHER_ODDS);
      for (let index = 0; index * digestBytes < bytes; index++) {
        if (index * digestBytes < USEFUL_BYTES !== leading) continue;
        const alike = planned.filter((batch) => batch.hash === hash && batch.iterations === iterations);
        const open = alike.find(({ blocks, room }) => blocks.length < room);
        const room = isFasterAlone && alike.length === 0 ? 1 : lanes;
        const cost = iterations * ROUND_COSTS[hash] * odds;
        if (open) open.blocks.push({ request, index });
        else planned.push({ hash, iterations, digestBytes, blocks: [{ request, index }], room, cost });
      }
    }
  }
  return [...planned.slice(0, 1), ...planned.slice(1).sort((one, other) => one.cost - other.cost)];
}
