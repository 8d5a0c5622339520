import { join } from 'node:path';
import { ROOT } from '../../scripts/lib/run.js';
import { PASSWORD } from '../support/sandbox';
import { medians, secondsFor } from './measuring';

const CIPHERS = ['AES', 'Serpent', 'Twofish', 'Camellia', 'Kuznyechik'];
const HASHES = ['sha512', 'sha256', 'blake2s', 'whirlpool', 'streebog'];

export default async function* (box) {
  await box.shell(
    `g++ -std=c++20 -O2 -o peers '${join(ROOT, 'e2e/bench/peers.cc')}' $(pkg-config --cflags --libs botan-2 libcrypto) -lgcrypt`,
  );
  const peers = (kind) => async () =>
    Object.fromEntries(
      (await box.shell(`./peers ${kind}`))
        .trim()
        .split('\n')
        .map((line) => [line.replace(/ \S+$/, ''), Number(line.split(' ')[2])]),
    );
  const coffer = (env) => async () => {
    const { ciphers, kdfs } = JSON.parse((await box.coffer(['--benchmark', '--threads=1', '--json'], { env })).stdout);
    return Object.fromEntries([
      ...ciphers.map(({ name, encrypt, decrypt }) => [name, Math.min(encrypt, decrypt)]),
      ...kdfs.map(({ name, milliseconds }) => [name, milliseconds / 1000]),
    ]);
  };
  const narrower = (await box.coffer(['--test'], { env: { COFFER_CPU: 'vaes' } })).status === 0 ? 'vaes' : 'portable';

  await box.ok('-c', 'memory/a.hc', '--size=10M', '--filesystem=ext4', '-p', PASSWORD);
  const unlock = async () => ({
    attach: await secondsFor(() => box.ok('memory/a.hc', '--filesystem=none', '-p', PASSWORD)),
    reject: await box.ok('-d').then(() => secondsFor(() => box.fails('memory/a.hc', '-p', 'wrong'))),
  });
  const [xts, ours, narrow, pbkdf2, whole] = await medians(
    3,
    peers('xts'),
    coffer({}),
    coffer({ COFFER_CPU: narrower }),
    peers('pbkdf2'),
    unlock,
  );

  yield {
    what: 'Attach a default volume',
    unit: 's',
    ours: whole.attach,
    peer: pbkdf2['libgcrypt sha512'],
    peerName: 'libgcrypt, SHA-512',
    atMost: 0.55,
  };
  const series = 2 * HASHES.reduce((sum, hash) => sum + pbkdf2[`libgcrypt ${hash}`], 0);
  yield {
    what: 'Reject a wrong password',
    unit: 's',
    ours: whole.reject,
    peer: series,
    peerName: 'libgcrypt, five hashes twice',
    atMost: 0.25,
  };
  for (const cipher of CIPHERS) {
    const rivals = Object.keys(xts).filter((name) => name.endsWith(cipher === 'Kuznyechik' ? 'Twofish' : cipher));
    const [best] = rivals.toSorted((one, other) => xts[other] - xts[one]);
    yield {
      what: `${cipher}-XTS, one thread`,
      unit: 'MiB/s',
      ours: ours[cipher],
      peer: xts[best],
      peerName: best,
      atLeast: { AES: 2, Kuznyechik: 3 }[cipher] ?? 4,
    };
  }
  for (const cipher of CIPHERS.slice(0, 4)) {
    yield {
      what: `${cipher}-XTS, path ${narrower}`,
      unit: 'MiB/s',
      ours: narrow[cipher],
      peer: xts[`libgcrypt ${cipher}`],
      peerName: 'libgcrypt',
      atLeast: 1,
    };
  }
  for (const hash of HASHES) {
    yield {
      what: `PBKDF2 ${hash}, path ${narrower}`,
      unit: 's',
      ours: narrow[hash],
      peer: pbkdf2[`libgcrypt ${hash}`],
      peerName: 'libgcrypt',
      atMost: 1,
    };
  }
}
