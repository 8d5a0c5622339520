// What `npm run package` makes, and the ways in which npm installs Coffer.
import fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { ROOT } from '../../scripts/lib/run.js';
import { doesMainJob } from '../support/installed';
import { lacks } from '../support/requirements';
import { execute, sandbox } from '../support/sandbox';

async function run(program: string, args: string[], cwd = ROOT): Promise<string> {
  const { status, stdout, stderr } = await execute(program, args, { cwd });
  expect(status, `${stdout}${stderr}`.slice(-3000)).toBe(0);
  return stdout;
}

describe.skipIf(lacks('root'))('the release files', () => {
  const released = (ending: string) =>
    fs.readdirSync(join(ROOT, 'release')).flatMap((name) => (name.endsWith(ending) ? join(ROOT, 'release', name) : []));
  beforeAll(() => run('npm', ['run', 'package']).then(() => {}));

  it('have a .tar.gz that runs from a path with a space', async () => {
    const box = sandbox();
    await box.shell(`mkdir "my apps"; tar -C "my apps" -xf '${released('.tar.gz')}'`);
    await doesMainJob(box, box.path('my apps/coffer/coffer'));
    expect(fs.existsSync(box.path('.config'))).toBe(false);
  });

  it("have two .deb files that pass Debian's checks", async () => {
    expect(released('.deb')).toHaveLength(2);
    await run('desktop-file-validate', ['assets/linux/org.coffer.Coffer.desktop']);
    await run('lintian', ['--fail-on=error', ...released('.deb')]);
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
  });
});
