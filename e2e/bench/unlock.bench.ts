import { PASSWORD } from '../support/sandbox';
import { mountAtTerminal, TYPE_AGAIN } from '../support/terminal';
import { makeTrueCryptVolume } from '../support/truecrypt';
import { medians, secondsFor } from './measuring';
import { HASHES, runPeers } from './peers';

const DEFAULT_ROUNDS = 500_000;

const createDefault = (box) => box.ok('-c', 'memory/a.hc', '--size=10M', '--filesystem=ext4', '-p', PASSWORD);
const timed = (work) => async () => ({ time: await secondsFor(work) });
const attaching = (box, path) => () =>
  timed(() => box.ok(path, '--filesystem=none', '-p', PASSWORD))().finally(() => box.ok('-d'));

export async function* attach(box) {
  await createDefault(box);
  const [peer, ours] = await medians(
    7,
    () => runPeers('pbkdf2', DEFAULT_ROUNDS, 'sha512'),
    attaching(box, 'memory/a.hc'),
  );
  const peerName = 'libgcrypt, SHA-512';
  yield { what: 'Attach a default volume', unit: 's', ours: ours.time, peer: peer.libgcrypt, peerName, atMost: 0.5 };
}

export async function* reject(box) {
  await createDefault(box);
  const [peer, ours] = await medians(
    3,
    () => runPeers('pbkdf2', DEFAULT_ROUNDS, ...HASHES),
    timed(() => box.fails('memory/a.hc', '-p', 'wrong')),
  );
  yield {
    what: 'Reject a wrong password',
    unit: 's',
    ours: ours.time,
    peer: 2 * peer.libgcrypt,
    peerName: 'libgcrypt, five hashes twice',
    atMost: 0.2,
  };
}

export async function* typo(box) {
  await createDefault(box);
  const [ours] = await medians(5, async () => {
    const terminal = mountAtTerminal(box, 'memory/a.hc');
    await terminal.enter('Enter password', 'wrong', '');
    const time = await secondsFor(() => terminal.answer(TYPE_AGAIN, '\x03'));
    await terminal.ended();
    return { time };
  });
  yield { what: 'Ask again after a wrong password', unit: 's', ours: ours.time, atMost: 2 };
}

export async function* truecrypt(box) {
  await createDefault(box);
  const [usual, normal, hidden] = await medians(
    5,
    attaching(box, 'memory/a.hc'),
    attaching(box, makeTrueCryptVolume(box.path('memory/normal.tc'), PASSWORD)),
    attaching(box, makeTrueCryptVolume(box.path('memory/hidden.tc'), PASSWORD, { oldHidden: true })),
  );
  const comparison = { unit: 's', peer: usual.time, peerName: 'a default volume', atMost: 1 };
  yield { what: 'Attach a TrueCrypt volume', ours: normal.time, ...comparison };
  yield { what: 'Attach a TrueCrypt 5 hidden volume', ours: hidden.time, ...comparison };
}

export async function* change(box) {
  await createDefault(box);
  const [usual, ours] = await medians(
    5,
    attaching(box, 'memory/a.hc'),
    timed(() => box.ok('--change', 'memory/a.hc', '-p', PASSWORD, `--new-password=${PASSWORD}`)),
  );
  yield { what: 'Change a password', unit: 's', ours: ours.time, peer: usual.time, peerName: 'an attach', atMost: 5 };
}
