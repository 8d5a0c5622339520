// A folder of its own for each test, with its own settings, drive letters and devices, all removed afterwards.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { runPeer } from '../../core/filesystem/testing/peers';
import { ROOT } from '../../scripts/lib/run.js';

export const PASSWORD = 'a long enough passphrase';
/** The lowest PIM and a named hash keep unlocking short. */
export const QUICK = ['-p', PASSWORD, '--pim=1', '--hash=sha512'];
export const FIXTURES = join(ROOT, 'e2e/fixtures/veracrypt');
/** For a command that starts Electron, which would otherwise be fetched again into the sandbox's home. */
export const REAL_CACHE = { XDG_CACHE_HOME: process.env.XDG_CACHE_HOME ?? join(process.env.HOME, '.cache') };
export const MIB = 1024 * 1024;

/** The SHA-256 of bytes, in hex. */
export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
/** The SHA-256 of a file or device, in hex. */
export const hashOf = (path) => runPeer('sha256sum', '-b', path).replace(/^\\/, '').slice(0, 64);
/** Reads the list that describes a folder of VeraCrypt's volumes. */
export const manifestIn = (folder) => JSON.parse(fs.readFileSync(join(folder, 'manifest.json'), 'utf8'));

/** The options that unlock a manifest's volume, whose keyfiles are in `folder`. */
export function credentialsOf({ password, pim, keyfiles }, folder) {
  return ['-p', password, `--pim=${pim}`, `--keyfiles=${keyfiles.map((name) => join(folder, name)).join(',')}`];
}

/** Every file under `folder`, as path → SHA-256. */
export function filesIn(folder) {
  const names = fs.readdirSync(folder, { recursive: true }).filter((name) => fs.statSync(join(folder, name)).isFile());
  return Object.fromEntries(names.map((name) => [name, sha256(fs.readFileSync(join(folder, name)))]));
}

/** Runs a program and resolves with its status and output, also if it fails. The promise has the process as `child`. */
export function execute(program, args, { input, ...options } = {}) {
  const child = spawn(program, args, options);
  const result = { status: undefined, stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      result[name] += text;
    });
  }
  // A program may end without reading its input.
  child.stdin.on('error', () => {}).end(input);
  const done = new Promise((resolve, reject) =>
    child.on('error', reject).on('close', (status) => resolve({ ...result, status })),
  );
  return Object.assign(done, { child });
}

/** Whether a process exists and is no zombie. */
export const isRunning = (pid) => {
  try {
    return !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
};

/** A temporary folder, and the means to run Coffer and other programs with it as their home. */
export class Sandbox {
  /** Run last to first, after the volumes are dismounted. */
  cleanups = [];
  command = [process.execPath, join(ROOT, 'dist/cli.cjs')];
  identity = {};
  /** Options that `mount` always adds. */
  mountOptions = [];

  constructor(parent = tmpdir()) {
    this.folder = fs.realpathSync(fs.mkdtempSync(join(parent, 'coffer-test-')));
    this.env = {
      PATH: process.env.PATH,
      HOME: this.folder,
      LC_ALL: 'C.UTF-8',
      COFFER_RUNTIME_DIR: this.path('run'),
      // No test may look at the machine's own disks.
      COFFER_DEVICES: '',
    };
  }

  path = (...parts) => join(this.folder, ...parts);

  /** Runs any program in the sandbox. The caller must look at its status. */
  run(program, args, options = {}) {
    return execute(program, args, {
      cwd: this.folder,
      ...this.identity,
      ...options,
      env: { ...this.env, ...options.env },
    });
  }

  /** Runs Coffer with exactly these arguments. */
  raw(args, options) {
    return this.run(this.command[0], [...this.command.slice(1), ...args], options);
  }

  /** Runs a Coffer command that asks no questions. The caller must look at its status. */
  coffer(args, options) {
    return this.raw(['--text', '--non-interactive', ...args], options);
  }

  /** Runs a Coffer command, and returns its stdout. Throws if it fails. */
  async ok(...args) {
    const { status, stdout, stderr } = await this.coffer(args);
    if (status !== 0) throw new Error(`coffer ${args.join(' ')}: ${stderr}`);
    return stdout;
  }

  /** Runs a Coffer command that must fail, and returns its stderr. Throws if it ends in any other way. */
  async fails(...args) {
    const { status, stderr } = await this.coffer(args);
    if (status !== 1 || !/^Error: /m.test(stderr)) {
      throw new Error(`coffer ${args.join(' ')} ended with ${status}: ${stderr}`);
    }
    return stderr;
  }

  /** Runs a script with `bash -e`, and returns its stdout. Throws if it fails. */
  async shell(script) {
    const { status, stdout, stderr } = await this.run('/bin/bash', ['-ec', script]);
    if (status !== 0) throw new Error(`${script}\n${stdout}${stderr}`);
    return stdout;
  }

  /** Creates a volume with the quick credentials, and returns its path. */
  async create(name, filesystem = 'fat', size = '8M', ...more) {
    await this.ok('--create', name, `--size=${size}`, `--filesystem=${filesystem}`, ...QUICK, ...more);
    return this.path(name);
  }

  list = async () => JSON.parse((await this.coffer(['--list', '--json'])).stdout);

  /** Mounts with the quick credentials unless others follow, and returns the volume as --json lists it. */
  async mount(name, ...more) {
    const before =
      fs.existsSync(this.path('run')) && fs.readdirSync(this.path('run')).length > 0 ? await this.list() : [];
    await this.ok(name, ...(more.includes('-p') ? [] : QUICK), ...this.mountOptions, ...more);
    return (await this.list()).find(({ slot }) => !before.some((other) => other.slot === slot));
  }

  /** Copies a file into the sandbox, and returns the copy's path. */
  copy(path) {
    fs.copyFileSync(path, this.path(basename(path)));
    fs.chmodSync(this.path(basename(path)), 0o600);
    return this.path(basename(path));
  }

  /** Makes a sparse file of zeros, and returns its path. */
  image(name, bytes) {
    fs.writeFileSync(this.path(name), '');
    fs.truncateSync(this.path(name), bytes);
    return this.path(name);
  }

  /** A loop device that Coffer may list. Its partitions get their nodes, which no udev makes here. */
  loop(file, ...flags) {
    const device = runPeer('losetup', '--find', '--show', ...flags, file).trim();
    this.env.COFFER_DEVICES += `:${device}`;
    // Some kernels read no partition tables themselves.
    if (flags.includes('--partscan')) runPeer('partx', '--update', device);
    const nodes = fs
      .readdirSync(`/sys/block/${basename(device)}`)
      .filter((name) => name.startsWith('loop') && name !== 'loop');
    for (const name of nodes.filter((each) => !fs.existsSync(`/dev/${each}`))) {
      runPeer(
        'mknod',
        `/dev/${name}`,
        'b',
        ...fs.readFileSync(`/sys/class/block/${name}/dev`, 'utf8').trim().split(':'),
      );
      this.cleanups.push(() => fs.rmSync(`/dev/${name}`, { force: true }));
    }
    this.cleanups.push(() => runPeer('losetup', '-d', device));
    return device;
  }

  /** Mounts something of the test's own on a new folder. */
  mountOwn(name, program, ...args) {
    fs.mkdirSync(this.path(name));
    runPeer(program, ...args, this.path(name));
    this.cleanups.push(() => execute('umount', ['-l', this.path(name)]));
    return this.path(name);
  }

  /** Starts a program, which is killed when the test ends. */
  start(program, args, options) {
    const running = this.run(program, args, options);
    this.cleanups.push(async () => {
      running.child.kill('SIGKILL');
      await running;
    });
    return running;
  }

  /** Dismounts the volumes, runs the cleanups and deletes the folder. */
  async remove() {
    if (fs.existsSync(this.path('run'))) await this.coffer(['--dismount', '--force']);
    // One that fails must not leave the mounts, users and rules of the others behind.
    const errors = [];
    for (const cleanup of this.cleanups.toReversed()) {
      try {
        await cleanup();
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length > 0) throw errors[0];
    runPeer('rm', '-rf', '--one-file-system', this.folder);
  }
}

/** Makes a sandbox that is removed when the current test ends. */
export function sandbox(parent) {
  const box = new Sandbox(parent);
  onTestFinished(() => box.remove(), 120_000);
  return box;
}

/** Writes Configuration.xml, as an earlier run would have. */
export function configure(box, values) {
  const entries = Object.entries(values).map(([key, value]) => `<config key="${key}">${value}</config>`);
  return box.shell(
    `mkdir -p .config/coffer; echo '<VeraCrypt><configuration>${entries.join('')}</configuration></VeraCrypt>' > .config/coffer/Configuration.xml`,
  );
}
