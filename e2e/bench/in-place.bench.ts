import { QUICK } from '../support/sandbox';
import { medians, secondsFor, timeAndMemory } from './measuring';

async function encrypt(box, path, mebibytes) {
  await box.shell(
    `dd if=/dev/zero of=${path} bs=1M count=${mebibytes} conv=fsync; /sbin/mkfs.ext4 -q -F -E nodiscard ${path} ${mebibytes - 17}M`,
  );
  const copy = await secondsFor(() => box.shell(`dd if=${path} of=${path}.copy bs=16M conv=fsync`));
  await box.shell(`rm ${path}.copy`);
  const { seconds, memory } = await timeAndMemory(box, ['--encrypt-in-place', path, ...QUICK]);
  return { speed: mebibytes / seconds, copy: mebibytes / copy, memory };
}

const encryptionRow = (where, { speed, copy }) => ({
  what: `Encrypt in place, ${where}`,
  unit: 'MiB/s',
  ours: speed,
  peer: copy,
  peerName: 'a copy with fsync',
  atLeast: 0.3,
});

const bothWays = (path, where) =>
  async function* (box) {
    const [figures] = await medians(3, async () => ({
      ...(await encrypt(box, path, 1024)),
      back: 1024 / (await secondsFor(() => box.ok('--decrypt-in-place', path, ...QUICK))),
    }));
    yield encryptionRow(where, figures);
    yield {
      what: `Decrypt in place, ${where}`,
      unit: 'MiB/s',
      ours: figures.back,
      peer: figures.speed,
      peerName: 'encrypting in place',
      atLeast: 0.7,
    };
  };

export const tmpfs = bothWays('memory/image', '1 GiB on tmpfs');
export const disk = bothWays('image', '1 GiB on disk');

export async function* large(box) {
  const small = await encrypt(box, 'image', 1024);
  const figures = await encrypt(box, 'image', 10_240);
  yield encryptionRow('10 GiB on disk', figures);
  yield {
    what: 'Encrypt in place, peak resident at 10 GiB',
    unit: 'MiB',
    ours: figures.memory,
    peer: small.memory,
    peerName: 'at 1 GiB',
    atMost: 1.2,
  };
}

async function reencryptWithCoffer(box, mebibytes) {
  await box.create('volume', 'none', `${mebibytes}M`);
  const figures = await timeAndMemory(box, ['--reencrypt', 'volume', '--force', ...QUICK]);
  await box.shell('rm volume');
  return figures;
}

/** With as cheap a key derivation as Coffer's has here, so that both times are those of the data. */
async function reencryptWithCryptsetup(box, mebibytes) {
  const options = '--batch-mode --key-file=key --pbkdf=pbkdf2 --pbkdf-force-iterations=16000';
  await box.shell(`echo password > key; dd if=/dev/urandom of=luks bs=1M count=${mebibytes} conv=fsync
    /sbin/cryptsetup luksFormat --type=luks2 --sector-size=512 ${options} luks`);
  const seconds = await secondsFor(() =>
    box.shell(`/sbin/cryptsetup reencrypt --force-offline-reencrypt --resilience=checksum ${options} luks`),
  );
  await box.shell('rm luks');
  return { seconds };
}

export async function* reencrypt(box) {
  const [ours, theirs] = await medians(
    3,
    () => reencryptWithCoffer(box, 2048),
    () => reencryptWithCryptsetup(box, 2048),
  );
  const what = 'Re-encrypt 2 GiB on disk';
  yield { what, unit: 's', ours: ours.seconds, peer: theirs.seconds, peerName: 'cryptsetup reencrypt', atMost: 1 };
  yield { what: `${what}, peak resident`, unit: 'MiB', ours: ours.memory, atMost: 256 };

  const tenfold = await reencryptWithCoffer(box, 20_480);
  const large = { what: 'Re-encrypt 20 GiB on disk', peerName: 'at 2 GiB' };
  yield { ...large, unit: 's', ours: tenfold.seconds, peer: ours.seconds, atMost: 11 };
  yield {
    ...large,
    what: `${large.what}, peak resident`,
    unit: 'MiB',
    ours: tenfold.memory,
    peer: ours.memory,
    atMost: 1.2,
  };
}
