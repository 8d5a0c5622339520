// Under Debian's own kernel, which has every back end.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { BACKENDS } from '../../core';
import { peekAt } from '../../core/volume/host';
import { withUnlocked } from '../../core/volume/unlock';
import { ROOT } from '../../scripts/lib/run.js';
import { inGuest, lacks } from '../support/requirements';
import { credentialsOf, manifestIn, PASSWORD, QUICK, sandbox } from '../support/sandbox';

const SECONDS = 3400;
const quoted = (words) => words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' ');

function withCoffer(box, script) {
  fs.symlinkSync(box.command[1], box.path('veracrypt'));
  return inGuest(
    box.folder,
    `export PATH=/sbin:/usr/sbin:$PATH LC_ALL=C.UTF-8
     coffer() { ${quoted(box.command)} --text --non-interactive "$@"; }
     veracrypt() { ${box.command[0]} ./veracrypt --text --non-interactive "$@"; }
     ${script}`,
    SECONDS,
  );
}

/** Returns the volume's master keys in pieces of 32 bytes. */
async function masterKeysOf(path) {
  const credentials = { password: Buffer.from(PASSWORD), pim: 1, kdf: 'sha512' };
  const pieces = ({ masterKeys }) =>
    Array.from({ length: 6 }, (_, at) => Buffer.from(masterKeys.subarray(32 * at, 32 * at + 32)));
  return peekAt(path, {}, (host) => withUnlocked(host, credentials, {}, {}, pieces));
}

describe.skipIf(lacks('root', 'COFFER_KERNEL_GUEST', 'COFFER_VERACRYPT_VOLUMES'))('dm-crypt', () => {
  it("maps each of VeraCrypt's volumes without Kuznyechik to its recorded hash", async () => {
    const box = sandbox();
    const folder = process.env.COFFER_VERACRYPT_VOLUMES;
    const entries = manifestIn(folder).filter(({ cipher }) => !cipher.includes('Kuznyechik'));
    const mounts = entries.map((entry, index) => {
      const options = [...credentialsOf(entry, folder), `--hash=${entry.kdf}`, `--slot=${index + 1}`];
      const device = `/dev/mapper/veracrypt${index + 1}`;
      return `cp ${quoted([join(folder, entry.file)])} /run/${index}; veracrypt /run/${index} '' ${quoted(options)}
        echo "= $(blockdev --getss ${device}) $(sha256sum <${device})"`;
    });
    const output = await withCoffer(box, `${mounts.join('\n')}\nveracrypt -d; dmsetup ls; losetup -a`);
    expect(output.match(/^= .*/gm)).toEqual(
      entries.map(({ sectorSize, dataSha256 }) => `= ${sectorSize} ${dataSha256}  -`),
    );
    expect(output).toMatch(/No devices found\n$/);
  });

  it('shares its files with the other back ends, shows its keys to nobody, and steps aside where it cannot serve', async () => {
    const box = sandbox();
    const keys = await masterKeysOf(await box.create('a.hc', 'ext4', '8M', '--encryption=AES-Twofish-Serpent'));
    await box.create('kuznyechik.hc', 'fat', '2M', '--encryption=Kuznyechik');
    await box.create('outer.hc', 'fat', '4M');
    await box.create('outer.hc', 'fat', '1M', '--volume-type=hidden', '-p', `hidden ${PASSWORD}`, '--force');
    const output = await withCoffer(
      box,
      `cp *.hc /run; head -c 300000 /dev/urandom > /run/data
       up() { name=$1; shift; coffer /run/$name.hc --slot=1 ${quoted(QUICK)} "$@" 2>&1; coffer --list; }
       for backend in ${BACKENDS.join(' ')} loop; do
         up a --backend=$backend; cp /run/data /media/root/A/$backend
         for file in /media/root/A/*; do [ -d $file ] || cmp /run/data $file; done
         if [ $backend = dm ]; then
           dmsetup table --showkeys > tables; cat /proc/keys > keyrings
           guard=$(grep -lx coffer-guard /proc/[0-9]*/comm | cut -d/ -f3 | tail -1)
           while IFS='- ' read from to modes rest; do
             [[ $modes != rw* ]] || dd if=/proc/$guard/mem bs=4096 skip=$((0x$from / 4096)) count=$(((0x$to - 0x$from) / 4096)) status=none
           done < /proc/$guard/maps > guard
           exec 3< /media/root/A/dm; coffer -d --force; dmsetup table > forced; exec 3<&-
         fi
         coffer -d
       done
       up kuznyechik --backend=dm; coffer -d
       up outer --backend=dm --protection-password='hidden ${PASSWORD}' --protection-pim=1 --protection-hash=sha512; coffer -d
       up a --backend=dm -m nokernelcrypto; coffer -d
       veracrypt /run/a.hc --slot=7 ${quoted(QUICK)}; veracrypt --list; veracrypt -d; dmsetup ls`,
    );
    const devices = [...output.matchAll(/^\d+: \S+ \/dev\/([a-z]+)/gm)].map(([, kind]) => kind);
    expect(devices).toEqual(['loop', 'nbd', 'mapper', 'loop', 'loop', 'loop', 'loop', 'mapper']);
    expect(output).toContain('lacks dm-crypt, Kuznyechik');
    expect(output).toContain('dm-crypt cannot protect a hidden volume');
    expect(output).toContain('7: /run/a.hc /dev/mapper/veracrypt7 /media/veracrypt7\nNo devices found');

    const [tables, keyrings, guard, forced] = ['tables', 'keyrings', 'guard', 'forced'].map((name) =>
      fs.readFileSync(box.path(name)),
    );
    expect(String(tables).match(/-xts-plain64 :64:logon:coffer:/g)).toHaveLength(3);
    expect(String(keyrings)).not.toContain('coffer:');
    expect(String(forced)).toMatch(/^coffer-0-\w+: 0 \d+ error\s*$/);
    expect(guard.includes('coffer-0-')).toBe(true);
    for (const key of keys) {
      const shown = [tables, guard].filter((bytes) => bytes.includes(key) || bytes.includes(key.toString('hex')));
      expect(shown).toHaveLength(0);
    }
  });
});

describe.skipIf(lacks('root', 'COFFER_KERNEL_GUEST'))('the mounting suite', () => {
  it.each(BACKENDS)('passes on %s', async (backend) => {
    const vitest = `${process.execPath} node_modules/vitest/vitest.mjs run e2e/back-ends --project=e2e --testTimeout=1200000`;
    const script = `cd ${ROOT}; NO_COLOR=1 TMPDIR=/run/media; mkdir $TMPDIR; export NO_COLOR TMPDIR; ${vitest} -t "through '?${backend}"`;
    expect(await inGuest(sandbox().folder, script, SECONDS)).toMatch(/Tests +1\d passed/);
  });
});
