import fs from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../scripts/lib/run.js';
import { lacks } from './support/requirements';
import { execute, QUICK } from './support/sandbox';
import { userSandbox } from './support/users';

it.skipIf(lacks('root'))("mounts through real pkexec under the package's policy, once a rule allows it", async () => {
  const box = userSandbox();
  const policy = fs
    .readFileSync(join(ROOT, 'assets/linux/coffer.policy'), 'utf8')
    .replace(/\/usr\/lib\/coffer[^<]*/, box.helper);
  fs.writeFileSync(box.path('coffer.policy'), policy);
  fs.writeFileSync(
    box.path('allow.rules'),
    `polkit.addRule(function (action, subject) { if (action.id == "coffer.helper" && subject.user == "${box.name}") return "yes"; });`,
  );
  await box.create('a.hc', 'ext4');
  const { uid, gid } = box.identity;
  const coffer = `setpriv --reuid=${uid} --regid=${gid} --clear-groups ${box.command.join(' ')} -t --non-interactive`;
  // A system bus and polkit of the test's own, in namespaces that take them and their rules away again.
  const script = `
    mount -t tmpfs tmpfs /run; mkdir /run/dbus
    for folder in /etc/polkit-1/rules.d /usr/share/polkit-1/actions; do mount -t tmpfs -o mode=755 tmpfs $folder; done
    install -m 644 coffer.policy /usr/share/polkit-1/actions
    dbus-daemon --system --fork --nopidfile
    owner() {
      dbus-send --system --print-reply=literal --dest=org.freedesktop.DBus / \\
        org.freedesktop.DBus.GetConnectionUnixProcessID string:org.freedesktop.PolicyKit1 2>/dev/null | awk '{print $2}'
    }
    start() { /usr/lib/polkit-1/polkitd --replace --no-debug & until [ "$(owner)" = $! ]; do kill -0 $!; sleep 0.1; done; }
    start; if ${coffer} a.hc "$@"; then exit 1; fi
    install -m 644 allow.rules /etc/polkit-1/rules.d; start
    ${coffer} a.hc "$@"
    setpriv --reuid=${uid} --regid=${gid} --clear-groups sh -c 'echo kept > /media/${box.name}/A/file'; cat /media/${box.name}/A/file
    ${coffer} -d`;
  const result = await execute(
    'unshare',
    ['--mount', '--pid', '--fork', '--mount-proc', 'bash', '-ec', script, 'bash', ...QUICK],
    { cwd: box.folder, env: box.env },
  );
  expect(result).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('kept'),
    stderr: expect.stringContaining('Administrator rights'),
  });
});
