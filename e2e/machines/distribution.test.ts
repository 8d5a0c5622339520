// What `npm run package` makes, and the ways in which npm installs Coffer.
import fs from 'node:fs';
import { basename, join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { COMMANDS, OPTIONS } from '../../app/cli/options';
import { ROOT } from '../../scripts/lib/run.js';
import { binariesIn, glibcOf } from '../../scripts/packaging/elf.js';
import { doesMainJob } from '../support/installed';
import { runsLibraryExamples } from '../support/library';
import { lacks } from '../support/requirements';
import { execute, sandbox } from '../support/sandbox';
import { COFFER, DISMOUNT } from './rig';
import { asTester, cleanSystem } from './rig/clean-system';
import type { Suite } from './rig/system-tree';

const RELEASE = join(ROOT, 'release');

async function run(program: string, args: string[], cwd = ROOT, env = {}): Promise<string> {
  const { status, stdout, stderr } = await execute(program, args, { cwd, env: { ...process.env, ...env } });
  expect(status, `${stdout}${stderr}`.slice(-3000)).toBe(0);
  return stdout;
}

const filesIn = (folder: string, ending: string): string[] =>
  fs.readdirSync(folder).flatMap((name) => (name.endsWith(ending) ? join(folder, name) : []));
const released = (ending: string): string[] => filesIn(RELEASE, ending);

/** A script that makes a volume of each filesystem, and prints "kept" for each that keeps a file over a dismount. */
const keepsFiles = (...filesystems: string[]): string =>
  `for name in ${filesystems.join(' ')}; do
    ${COFFER} --create $name.hc --size=8M --filesystem=$name; mkdir -p $name
    ${COFFER} $name.hc $name; echo kept >$name/file; ${DISMOUNT}
    ${COFFER} $name.hc $name; cat $name/file; ${DISMOUNT}
  done`;

/** Unpacks the command's .deb, and returns its folder usr/share. */
async function sharedFiles(box): Promise<string> {
  const deb = released('.deb').find((file) => basename(file).startsWith('coffer-cli'));
  await box.shell(`dpkg-deb --fsys-tarfile '${deb}' | tar -x ./usr/share`);
  return box.path('usr/share');
}

describe.skipIf(lacks('root', 'micromamba'))('the release files', () => {
  beforeAll(async () => {
    if (!process.env.COFFER_KEEP_RELEASE) await run('npm', ['run', 'package']);
  });

  it('have a portable copy that runs from a path with a space, and needs no glibc after 2.28', async () => {
    const box = sandbox();
    await box.shell(`mkdir "my apps"; tar -C "my apps" -xf '${released('.tar.gz')}'`);
    await doesMainJob(box, box.path('my apps/coffer/coffer'));
    expect(fs.existsSync(box.path('.config'))).toBe(false);
    const binaries = binariesIn(box.path('my apps'));
    expect(glibcOf(binaries)).toBe('2.28');
    const headers = await run('objdump', ['-p', ...binaries.filter((file) => file.includes('/resources/'))]);
    expect(headers.match(/(?<=R(UN)?PATH +)\S+/g)?.filter((path) => !/^\$ORIGIN(\/\.?)?$/.test(path))).toEqual([]);
  });

  it.each<Suite>(['bullseye', 'bookworm', 'trixie', 'sid'])('have a portable copy that mounts on %s', async (suite) => {
    const tree = await cleanSystem(suite, ['fuse3', 'e2fsprogs', 'ntfs-3g'], '/opt/coffer');
    await run('tar', ['-C', join(tree.folder, 'opt'), '-xf', ...released('.tar.gz')]);
    await tree.run('ln -s /opt/coffer/coffer /usr/bin/coffer');
    // Node itself supplies the functions of its interface.
    const linking = await tree.run('cd /opt/coffer/resources/app/dist/native; ldd -r coffer* preload/* 2>&1');
    expect(linking).not.toMatch(/not found|undefined symbol: (?!napi_|node_api_)/);
    expect(await tree.runAsContainer(asTester(keepsFiles('fat', 'ext4', 'ntfs')))).toBe('kept\n'.repeat(3));
    const listings = await tree.runAsContainer(
      asTester(`for name in ext4 ntfs; do ${COFFER} --list-files $name.hc; done`),
    );
    expect(listings.match(/\bfile$/gm)).toHaveLength(2);
    expect(await tree.runAsContainer('coffer --doctor')).toMatch(/window cannot start[^]*install .*libgtk-3-0/);
  });

  it.each([
    {
      format: 'rpm',
      ending: '.rpm',
      manager: 'rpm --root "$ROOT"',
      install: '--nodeps -U',
      remove: '--nodeps -e',
      list: "-qa --queryformat '%{NAME} %{VERSION}\\n'",
      verify: '--nodeps -Va',
      requirements: '-q --requires',
      needs: ['fuse3', 'device-mapper', 'libgcrypt.so.20', 'libgtk-3.so.0'],
    },
    {
      format: 'pacman',
      ending: '.pkg.tar.zst',
      manager: 'pacman --root "$ROOT" --dbpath "$ROOT/var/lib" --config pacman.conf --noconfirm',
      install: '-Udd',
      remove: '-R',
      list: '-Q',
      verify: '-Qkk',
      requirements: '-Qi',
      needs: ['fuse3', 'device-mapper', 'libgcrypt', 'gtk3'],
    },
  ])('are installed, upgraded and removed by $format', async ({ format, ending, manager, ...words }) => {
    await run(process.execPath, ['scripts/package.js', '--for-tests', '--as=0.0.1', format]);
    const tree = await cleanSystem('trixie', ['fuse3', 'e2fsprogs', 'libgcrypt20']);
    const box = sandbox();
    fs.writeFileSync(box.path('pacman.conf'), '[options]\nArchitecture = auto\nSigLevel = Never\n');
    const manage = (args: string) => box.shell(`ROOT='${tree.folder}'; ${manager} ${args}`);
    const install = (files: string[]) => manage(`${words.install} '${files.join("' '")}'`);

    await install(filesIn(join(ROOT, 'build/test-packages'), ending));
    expect(await manage(words.list)).toMatch(/^(coffer(-cli)? 0\.0\.1.*\n){2}$/);
    await install(released(ending));
    expect(await manage(words.list)).toMatch(/^(coffer(-cli)? 0\.[1-9].*\n){2}$/);
    await manage(words.verify);
    const requirements = await manage(`${words.requirements} coffer coffer-cli`);
    for (const name of words.needs) expect(requirements).toContain(name);
    expect(requirements).not.toMatch(/libfuse3\.so|libntfs|libext2fs|libffmpeg/);
    expect(await tree.run('stat -c "%a %U" /usr/lib/coffer/chrome-sandbox')).toBe('4755 root\n');
    await tree.run('cd /usr; test -e lib/systemd/system/sleep.target.wants/coffer-sleep.service');
    expect(await tree.runAsContainer(asTester(keepsFiles('ext4')))).toBe('kept\n');

    await manage(`${words.remove} coffer coffer-cli`);
    expect(await tree.run('find /usr -iname "*coffer*"; ls /home/tester/*.hc')).toBe('/home/tester/ext4.hc\n');
  });

  it("pass Debian's checks", async () => {
    expect(released('.deb')).toHaveLength(2);
    await run('desktop-file-validate', ['assets/linux/org.coffer.Coffer.desktop']);
    await run('lintian', ['--fail-on=error', ...released('.deb')]);
  });

  it('pass rpmlint', async () => {
    const report = await run('rpmlint', ['--rpmlintrc', 'assets/linux/coffer.rpmlintrc', ...released('.rpm')]);
    expect(report).toMatch(/2 packages and 0 specfiles checked; 0 errors/);
  });

  it('have AppStream data with no error', async () => {
    for (const deb of released('.deb')) {
      const { folder } = sandbox();
      await run('dpkg-deb', ['-x', deb, folder]);
      expect(fs.readdirSync(join(folder, 'usr/share/metainfo'))).toHaveLength(1);
      await run('appstreamcli', ['validate-tree', '--no-net', folder]);
    }
  });

  it('have a manual page with every option, and completion in three shells', async () => {
    const box = sandbox();
    const share = await sharedFiles(box);
    const page = await box.run('man', ['--warnings', '-l', `${share}/man/man1/coffer.1.gz`]);
    expect(page.stderr).toBe('');
    for (const name of Object.keys({ ...COMMANDS, ...OPTIONS })) expect(page.stdout).toContain(`--${name}`);

    fs.writeFileSync(box.path('a-keyfile'), '');
    const typed = ['--volume-p', '--hash=whi', '--mount-options=ro,headerb', '--keyfiles=a-k', '--mount a-k'];
    const completed = [
      '--volume-properties',
      '--hash=whirlpool',
      '--mount-options=ro,headerbak',
      '--keyfiles=a-keyfile',
    ];
    const shells = {
      'bash --norc -i': `source ${share}/bash-completion/completions/coffer`,
      'zsh -f -i': `fpath+=${share}/zsh/vendor-completions; autoload compinit; compinit -u`,
    };
    for (const [shell, setUp] of Object.entries(shells)) {
      const keys = [
        setUp,
        'coffer() { echo "${*%,}" >>lines; }',
        ...typed.map((words) => `coffer ${words}\t`),
        'exit\n',
      ];
      await box.run('script', ['-qc', shell, '/dev/null'], { input: keys.join('\n'), env: { TERM: 'xterm' } });
      expect(await box.shell('cat lines; rm lines'), shell).toBe([...completed, '--mount a-keyfile\n'].join('\n'));
    }
    for (const [index, expected] of completed.entries()) {
      const script = `source ${share}/fish/vendor_completions.d/coffer.fish; complete -C 'coffer ${typed[index]}'`;
      expect((await box.run('fish', ['-c', script])).stdout.split(/\s/)[0]).toBe(expected);
    }
  });

  it('name what they carry, each with its licence', async () => {
    const { components } = JSON.parse(fs.readFileSync(released('.cdx.json')[0], 'utf8'));
    const names = components.map(({ name }) => name);
    const libraries = fs.readdirSync(join(ROOT, 'dist/native')).flatMap((file) => /^(lib.*)\.so/.exec(file)?.[1] ?? []);
    expect(names).toEqual(expect.arrayContaining(['Node.js', 'Electron', 'react', 'zod', 'libgcrypt', ...libraries]));
    const notices = await run('tar', ['-xOf', ...released('.tar.gz'), 'coffer/THIRD-PARTY-NOTICES.txt']);
    for (const { name, version, licenses } of components) {
      expect(licenses, name).toEqual([{ expression: expect.stringMatching(/\w/) }]);
      expect(notices).toContain(`\n== ${name} ${version} (`);
    }
  });

  it('are the same when they are built elsewhere, and can be checked as the manual says', async () => {
    const box = sandbox();
    const gpg = { GNUPGHOME: box.path('keys') };
    fs.mkdirSync(gpg.GNUPGHOME, { mode: 0o700 });
    box.cleanups.push(() => run('gpgconf', ['--kill', 'all'], ROOT, gpg));
    await run('gpg', ['--batch', '--passphrase=', '--quick-generate-key', 'Tester', 'ed25519'], ROOT, gpg);
    const clone = box.path('another folder');
    await run('git', ['clone', '--quiet', ROOT, clone]);
    await run('cp', ['--recursive', '--reflink=auto', fs.realpathSync(join(ROOT, 'node_modules')), clone]);
    await run('bash', ['-c', 'umask 077; npm run package'], clone, { ...gpg, COFFER_SIGNING_KEY: 'Tester' });

    const theirs = join(clone, 'release');
    const [first, second] = [RELEASE, theirs].map((folder) => fs.readFileSync(join(folder, 'SHA256SUMS'), 'utf8'));
    expect(second, 'This needs a checkout with nothing uncommitted').toBe(first);
    await run('gpg', ['--verify', 'SHA256SUMS.asc', 'SHA256SUMS'], theirs, gpg);
    expect(await run('sha256sum', ['--check', '--ignore-missing', 'SHA256SUMS'], theirs)).toMatch(/\.rpm: OK/);
  });
});

describe.skipIf(lacks('root'))('npm installs Coffer into a path with a space', () => {
  it.each([
    ['tarball', '--global=false', '--ignore-scripts=false'],
    ['git URL', '--global=false', '--ignore-scripts=false'],
    ['git URL', '--global=true', '--ignore-scripts=false'],
    ['git URL', '--global=true', '--ignore-scripts=true --install-links'],
  ])('from a %s with %s %s', async (kind, place, scripts) => {
    const box = sandbox();
    const packed = async () =>
      box.path((await run('npm', ['pack', '--silent', `--pack-destination=${box.folder}`])).trim().split('\n').at(-1));
    await box.shell('mkdir "my project"; echo {} > "my project/package.json"');
    const source = kind === 'tarball' ? await packed() : `git+file://${ROOT}`;
    await run(
      'npm',
      ['install', place, ...scripts.split(' '), `--prefix=${box.path('my project')}`, source],
      box.folder,
    );
    const command = box.path('my project', place === '--global=true' ? 'bin' : 'node_modules/.bin', 'coffer');
    // Whatever a first use has to build, its output is still only the command's.
    expect(await run(command, ['--text', '--version'])).toMatch(/^Coffer \S+\n$/);
    await doesMainJob(box, command);
    if (kind !== 'tarball') return;
    await box.shell('echo {} > package.json; ln -s "my project/node_modules" node_modules');
    await runsLibraryExamples(box);
  });
});
