// Coffer away from its checkout. The packages take several minutes and the network, so they need COFFER_TEST_PACKAGES=1.
import fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { ROOT } from '../scripts/lib/run.js';
import { ON_DISPLAY } from './support/display';
import { lacks } from './support/requirements';
import { execute, PASSWORD, QUICK, sandbox } from './support/sandbox';
import { answer, checkAccessible, chooseMenu, field, launchWindow, press } from './support/window';

const cache = { XDG_CACHE_HOME: process.env.XDG_CACHE_HOME ?? join(process.env.HOME, '.cache') };

async function opensWindow(box, program, args = []) {
  const running = box.run(program, args, { env: { ...ON_DISPLAY, ...cache } });
  const search = async () =>
    (await box.run('xdotool', ['search', '--onlyvisible', '--name', '^Coffer$'], { env: ON_DISPLAY })).status;
  try {
    await expect.poll(search, { timeout: 60_000 }).toBe(0);
  } catch (error) {
    running.child.kill();
    throw new Error(`No window opened: ${(await running).stderr}`, { cause: error });
  } finally {
    running.child.kill();
    await running;
  }
}

async function doesMainJob(box, command) {
  const own = box.command;
  box.command = [command];
  await box.mount(await box.create('a.hc'), 'drive');
  await box.shell('echo kept > drive/file');
  await box.ok('-d');
  await box.mount('a.hc', 'drive');
  expect(await box.shell('cat drive/file')).toBe('kept\n');
  await box.ok('-d');
  await opensWindow(box, command);
  box.command = own;
}

it.skipIf(lacks('root'))('sets up a traveler disk that mounts its volume, and leaves nothing on the host', async () => {
  const [box, host] = [sandbox(), sandbox()];
  await box.shell(`mkdir "my stick"`);
  await box.create("my stick/it's.hc");
  const { page, close } = await launchWindow(box);
  await chooseMenu(page, 'Tools', 'Traveler Disk Setup');
  await field(page, 'Root folder of the disk').fill(box.path('my stick'));
  await field(page, 'Volume to mount').fill(box.path("my stick/it's.hc"));
  await field(page, 'Drive letter').selectOption('T:');
  await page.getByRole('checkbox', { name: /file manager/ }).uncheck();
  await checkAccessible(page, 'traveler');
  await press(page, 'Create');
  await answer(page, 'Coffer is copied');
  await close();

  const stick = host.path('moved');
  fs.renameSync(box.path('my stick'), stick);
  await host.run(join(stick, 'mount-volume.sh'), ['-t', '--non-interactive', ...QUICK]);
  expect(await host.list()).toMatchObject([{ drive: 'T', path: join(stick, "it's.hc") }]);
  await host.run(join(stick, 'Coffer/coffer'), ['-t', '--save-preferences', '-m', 'ro']);
  await opensWindow(host, join(stick, 'Coffer/coffer'));
  expect([fs.readdirSync(join(stick, 'Coffer/Settings')), fs.existsSync(host.path('.config'))]).toEqual([
    ['Configuration.xml'],
    false,
  ]);
});

describe.skipIf(!process.env.COFFER_TEST_PACKAGES || lacks('root'))('packages', { timeout: 1_800_000 }, () => {
  const released = (ending) =>
    join(
      ROOT,
      'release',
      fs.readdirSync(join(ROOT, 'release')).find((name) => name.endsWith(ending)),
    );
  async function run(program, args, cwd = ROOT) {
    const { status, stdout, stderr } = await execute(program, args, { cwd });
    expect(status, `${stdout}${stderr}`.slice(-3000)).toBe(0);
    return stdout;
  }
  beforeAll(async () => {
    await run('apt-get', ['install', '-y', '--no-install-recommends', 'debootstrap', 'lintian', 'desktop-file-utils']);
    // Under VITEST electron-builder makes hard links, and would set the fuses in the cached Electron itself.
    await run('env', ['-u', 'VITEST', 'npm', 'run', 'package']);
  }, 1_800_000);

  it('the .tar.gz runs from a path with a space', async () => {
    const box = sandbox();
    await box.shell(`mkdir "my apps"; tar -C "my apps" -xf '${released('.tar.gz')}'`);
    await doesMainJob(box, box.path('my apps/coffer/coffer'));
    expect(fs.existsSync(box.path('.config'))).toBe(false);
  });

  it.each(['tarball', 'git URL'])('npm installs it from a %s into a path with a space', async (kind) => {
    const box = sandbox();
    const packed = async () =>
      box.path((await run('npm', ['pack', '--silent', `--pack-destination=${box.folder}`])).trim().split('\n').at(-1));
    await box.shell('mkdir "my project"; echo {} > "my project/package.json"');
    await run('npm', ['install', kind === 'tarball' ? await packed() : `git+file://${ROOT}`], box.path('my project'));
    await doesMainJob(box, box.path('my project/node_modules/.bin/coffer'));
  });

  it('the .deb is clean, and serves an ordinary user in a bare Debian', async () => {
    const box = sandbox();
    await run('desktop-file-validate', ['assets/linux/org.coffer.Coffer.desktop']);
    await run('lintian', ['--fail-on=error', released('.deb')]);
    const root = box.path('debian');
    const mirror = (await run('apt-get', ['indextargets', '--format', '$(REPO_URI)']))
      .split('\n')
      .find((uri) => !uri.includes('security'));
    await run('debootstrap', [
      '--variant=minbase',
      '--include=sudo,ca-certificates',
      /VERSION_CODENAME=(\w+)/.exec(fs.readFileSync('/etc/os-release', 'utf8'))[1],
      root,
      mirror,
    ]);
    fs.copyFileSync(released('.deb'), join(root, 'coffer.deb'));
    fs.copyFileSync(ON_DISPLAY.XAUTHORITY, join(root, 'xauthority'));
    // In a mount namespace of its own, so that nothing stays mounted. Chromium's sandbox refuses a mere chroot.
    const enter = `mount --bind ${root} ${root}; cd ${root}; mount -t proc proc proc; mount --rbind /dev dev; mount --rbind /sys sys; mkdir -p old; pivot_root . old; umount -l /old`;
    const inside = (script) => ['--mount', 'sh', '-ec', `${enter}; export PATH=/usr/sbin:/usr/bin; eval "$0"`, script];
    const asUser = (script) =>
      inside(
        `exec setpriv --reuid=tester --regid=tester --clear-groups env HOME=/home/tester XAUTHORITY=/xauthority COFFER_RUNTIME_DIR= sh -ec '${script}'`,
      );
    await run(
      'unshare',
      inside(`apt-get update; DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends /coffer.deb
      ! command -v node && ! command -v cc; useradd -m tester; chmod 644 /xauthority
      echo "tester ALL=(root) NOPASSWD: /usr/lib/coffer/resources/app/dist/native/coffer-helper" > /etc/sudoers.d/tester`),
    );
    const output = await run(
      'unshare',
      asUser(`cd; c="coffer -t --non-interactive"; $c -c a.hc --size=8M --filesystem=ext4 -p "${PASSWORD}"
      for job in "echo kept > /media/tester/A/file" "cat /media/tester/A/file"; do $c a.hc -p "${PASSWORD}"; eval "$job"; $c -d; done; $c --save-preferences`),
    );
    expect(output).toBe('kept\n');
    await opensWindow(box, 'unshare', asUser('exec coffer'));
    await run(
      'unshare',
      inside(
        'apt-get purge -y coffer; test ! -e /usr/lib/coffer; test -s /home/tester/a.hc; test -s /home/tester/.config/coffer/Configuration.xml',
      ),
    );
  });
});
