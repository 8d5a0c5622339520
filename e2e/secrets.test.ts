// No core dump or message holds a password, and no name or password is altered for not being UTF-8.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../scripts/lib/run.js';
import { coreLimitOf, HAS_NO_DUMPS } from './support/core-dumps';
import { PASSWORD, sandbox } from './support/sandbox';

const SECRET = 'hunter2hunter2';
const CHEAP = '--pim=1 --hash=sha512';

/** Runs a line of bash, whose $'…' can spell any bytes, with `coffer` as the command. */
const inShell = (box, line) =>
  box.run('/bin/bash', ['-c', `coffer() { ${box.command.join(' ')} -t --non-interactive "$@"; }; ${line}`]);

describe('a crash', () => {
  /** Starts a program that may dump all that the machine allows, and waits until it has forbidden that. */
  async function startDumpable(box, args, options = {}) {
    const script = 'ulimit -S -c hard; exec "$@" <> waiting';
    await box.shell('mkfifo waiting');
    const running = box.start('/bin/bash', ['-c', script, 'bash', ...args], options);
    await expect.poll(() => coreLimitOf(running.child.pid), { timeout: 60_000 }).toBe('1');
    // Wrapped, since returning the promise itself would wait for the program's end.
    return { running };
  }

  it.skipIf(HAS_NO_DUMPS).each(['SIGABRT', 'SIGQUIT', 'SIGSEGV'])(
    'of the command by %s dumps nothing',
    async (signal) => {
      const box = sandbox();
      const { running } = await startDumpable(box, [...box.command, '-t', '-p', PASSWORD, '--mount']);
      running.child.kill(signal);
      await running;
      expect(running.child.signalCode).toBe(signal);
      expect(fs.readdirSync(box.folder).filter((name) => name.startsWith('core'))).toEqual([]);
    },
  );

  it.skipIf(HAS_NO_DUMPS)('of coffer-system dumps nothing', async () => {
    const box = sandbox();
    const { running } = await startDumpable(box, [process.execPath, join(ROOT, 'dist/system.cjs')]);
    running.child.kill('SIGABRT');
    await running;
    expect(fs.readdirSync(box.folder)).toEqual(['waiting']);
  });

  it("leaves no report of Node's, which would quote the command line", async () => {
    const box = sandbox();
    fs.writeFileSync(box.path('crash.cjs'), 'process.once("beforeExit", () => { throw new Error("crash"); });');
    const env = { NODE_OPTIONS: '--report-uncaught-exception --require ./crash.cjs' };
    expect((await box.coffer(['missing.hc', '-p', PASSWORD], { env })).stderr).toContain('crash');
    expect(fs.readdirSync(box.folder).filter((name) => name.startsWith('report'))).toEqual([]);
  });
});

describe('a message', () => {
  it('never repeats a password that was misplaced', async () => {
    const box = sandbox();
    await box.create('a.hc', 'none', '1M');
    fs.symlinkSync(box.command[1], box.path('mount.coffer'));
    const lines = [
      `coffer a.hc --pasword=${SECRET}`,
      `coffer a.hc -P${SECRET}`,
      `coffer a.hc --password${SECRET}`,
      `coffer a.hc --password:${SECRET}`,
      `coffer a.hc '--password ${SECRET}'`,
      `coffer a.hc -p my --${SECRET}`,
      `coffer --password= ${SECRET}`,
      `coffer -p my long ${SECRET}`,
      `coffer -p my $'${SECRET}\\xe8'`,
      `coffer a.hc -p x --hash ${SECRET}`,
      `coffer a.hc -p x --slot ${SECRET}`,
      `coffer a.hc -p x -m password=${SECRET}`,
      `coffer a.hc -p '${PASSWORD}' ${CHEAP} --fs-options=passwd=${SECRET}`,
      `coffer a.hc -p x --keyfiles --new-password=${SECRET}`,
      `coffer a.hc -p x --keyfiles -p${SECRET}`,
      `coffer password=${SECRET} -p x`,
      `${box.command.join(' ')} /q /s /v a.hc /p${SECRET}`,
      `${box.command.join(' ')} /q /p x /password:${SECRET}`,
      `${box.command.join(' ')} /q /p my ${SECRET}`,
      `${box.command.join(' ')} /q /v a.hc /p my -${SECRET}`,
      `${box.command[0]} mount.coffer a.hc folder -o ro,passphrase=${SECRET}`,
    ];
    for (const line of lines) {
      const { stdout, stderr } = await inShell(box, line);
      expect(stderr, line).toMatch(/^Error: /m);
      expect(stdout + stderr, line).not.toContain('hunter');
    }
  });
});

describe('bytes that are not UTF-8', () => {
  const CREATE = `coffer --size=1M --filesystem=none ${CHEAP} --create`;
  const OPEN = `coffer --backup-headers a.hc --backup-file=probe --force ${CHEAP}`;

  it('are kept in a password', async () => {
    const box = sandbox();
    expect((await inShell(box, `${CREATE} a.hc -p $'cr\\xe8me ${PASSWORD}'`)).status).toBe(0);
    const piped = await inShell(box, `echo $'cr\\xe8me ${PASSWORD}' | ${OPEN} --stdin`);
    expect(piped).toMatchObject({ status: 0, stderr: expect.not.stringContaining('0.2') });
    expect((await inShell(box, `${OPEN} -p $'cr\\xfcme ${PASSWORD}'`)).status).toBe(1);
  });

  it('open a volume for which release 0.2 replaced them', async () => {
    const box = sandbox();
    expect(await inShell(box, `${CREATE} a.hc -p 'cr\ufffdme \ufffd ${PASSWORD}'`)).toMatchObject({ status: 0 });
    const opened = await inShell(box, `${OPEN} -p $'cr\\xe8me \\xe2\\x82 ${PASSWORD}'`);
    expect(opened).toMatchObject({ status: 0, stderr: expect.stringContaining('as Coffer 0.2 stored it') });
  });

  it('are refused in a name, wherever it comes from', async () => {
    const box = sandbox();
    const create = `${CREATE} -p '${PASSWORD}'`;
    await box.shell(`mkdir $'caf\\xe9'; ln -s caf* link`);
    for (const [line, named] of [
      [`${create} $'\\xe8.hc'`, '\\xE8.hc'],
      [`${create} a.hc --keyfiles=$'k\\xe8y'`, 'k\\xE8y'],
      [`${create} a.hc --label=$'\\xe8'`, '\\xE8'],
      [`coffer --create-keyfile $'\\xe8'`, '\\xE8'],
      [`cd $'caf\\xe9'; ${create} a.hc`, 'caf\\xE9'],
      [`${create} link/a.hc`, 'caf\\xE9'],
      [`XDG_CONFIG_HOME=$PWD/$'caf\\xe9' coffer --save-preferences`, 'caf\ufffd'],
    ]) {
      expect((await inShell(box, line)).stderr, line).toContain(`${named} is not UTF-8`);
    }
    expect(await box.shell('find . -mindepth 1 -not -path "./run*" | wc -l')).toBe('2\n');

    expect(await inShell(box, `${create} '\ufffd.hc'`)).toMatchObject({ status: 0 });
    expect((await inShell(box, `coffer $'\\xe8.hc'`)).stderr).toContain(`took it for ${box.path('\ufffd.hc')}`);
  });
});
