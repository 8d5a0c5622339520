// Security keys, through the real libfido2 and a software authenticator on the stock kernel's uhid.
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../../scripts/lib/run.js';
import { inGuest, lacks } from '../support/requirements';
import { PASSWORD, sandbox } from '../support/sandbox';

const SCRIPT = `
modprobe -a uhid hid-generic
mkdir /run/plugged /run/work; cp v.hc /run/work; cd /run/work
export HOME=/run/work COFFER_DEVICES=
/usr/bin/python3 ${join(ROOT, 'e2e/fixtures/authenticator.py')} /run/plugged >events &
keys=$!
settle() { until [ "$(fido2-token -L | wc -l)" = "$(ls /run/plugged | wc -l)" ]; do kill -0 $keys; sleep 0.5; done; }
plug() { echo "$2" >pin; mv pin /run/plugged/$1; settle; }
unplug() { rm /run/plugged/$1; settle; }
coffer() { ${process.execPath} ${join(ROOT, 'dist/cli.cjs')} -t --non-interactive -p '${PASSWORD}' --pim=1 --hash=sha512 "$@"; }
# Prints the step's name, then "ok" or the start of its error, and what the keys were asked meanwhile.
step() {
  before=$(wc -l <events)
  if "\${@:2}" >output 2>&1; then result=ok; else result=$(grep -m1 '^Error' output | cut -c8-40); result=\${result:-$(cat output)}; fi
  echo "STEP $1: $result [$(tail -n +$((before + 1)) events | paste -sd,)]"
}
opens() { coffer --backup-headers v.hc --backup-file=backup-$RANDOM "$@"; }

plug blue 1234
truncate -s 20M luks
printf luks-password | cryptsetup luksFormat -q --pbkdf pbkdf2 --pbkdf-force-iterations 1000 luks -
mkdir credentials; printf 1234 >credentials/fido2-pin
enrol() { PASSWORD=luks-password CREDENTIALS_DIRECTORY=$PWD/credentials systemd-cryptenroll --fido2-device=auto luks; }
step systemd enrol

step add coffer --add-security-key v.hc --key-name=blue --security-key-pin=1234 --export-keyfile=first.key
step wrong-pin opens --security-key-pin=4321
plug red ''
step add-second coffer --add-security-key v.hc --key-name=red --security-key-pin=1234
cp v.hc.coffer-keys stolen-list
unplug blue
step remove coffer --remove-security-key v.hc --key-name=blue --export-keyfile=second.key
step mount coffer v.hc --filesystem=none
coffer --dismount 2>/dev/null
unplug red
step exported opens --keyfiles=second.key
cp stolen-list v.hc.coffer-keys
plug blue 1234
step removed opens --security-key-pin=1234
step cryptsetup sh -c "echo '${PASSWORD}' | cryptsetup tcryptDump --veracrypt-pim=1 --hash=sha512 --cipher=aes --key-file=second.key v.hc"
kill $keys`;

it.skipIf(lacks('root', 'COFFER_KERNEL_GUEST'))('adds, uses and removes keys that systemd accepts too', async () => {
  const box = sandbox();
  await box.create('v.hc', 'fat', '1M');
  const output = await inGuest(box.folder, SCRIPT, 900);
  expect(
    [...output.matchAll(/^STEP (.*)/gm)].map(([, line]) => line.trim()),
    output,
  ).toEqual([
    'systemd: ok [touch blue,touch blue]',
    'add: ok [touch blue,touch blue]',
    "wrong-pin: The security key's PIN is wrong. [wrong PIN blue]",
    'add-second: ok [touch blue,touch red,touch red]',
    'remove: ok [touch red]',
    'mount: ok [touch red]',
    'exported: ok []',
    expect.stringMatching(/^removed: .*password.* \[touch blue\]$/),
    'cryptsetup: ok []',
  ]);
});
