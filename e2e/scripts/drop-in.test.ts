// Input that VeraCrypt 1.26.20 accepts, and volumes that it makes from such input.
import { createCipheriv, createDecipheriv, pbkdf2Sync } from 'node:crypto';
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { crc32 } from '../../core/format/crc32';
import { lacks } from '../support/requirements';
import { MIB, PASSWORD, QUICK, sandbox } from '../support/sandbox';
import { runAs } from './names';

const CHEAP = ['--pim=1', '--hash=sha512'];
const BARE = ['--size=1M', '--filesystem=none'];
const ROUNDS_OF_PIM_1 = 16_000;

const veracrypt = (box, args, options?) => runAs(box, 'veracrypt', ['-t', '--non-interactive', ...args], options);

/** Lets `change` edit the decrypted header at `offset`, with Node's own PBKDF2 and XTS. Throws if it does not open. */
function editHeader(path, offset, password, change?: (header: Buffer) => void) {
  const volume = fs.readFileSync(path);
  const header = volume.subarray(offset, offset + 512);
  const key = pbkdf2Sync(password, header.subarray(0, 64), ROUNDS_OF_PIM_1, 64, 'sha512');
  const apply = (cipher) => header.set(cipher('aes-256-xts', key, Buffer.alloc(16)).update(header.subarray(64)), 64);
  apply(createDecipheriv);
  expect(header.toString('latin1', 64, 68)).toBe('VERA');
  change?.(header);
  header.writeUInt32BE(crc32(header.subarray(64, 252)), 252);
  apply(createCipheriv);
  fs.writeFileSync(path, volume);
}

describe.skipIf(lacks('root'))('a password', () => {
  const latin1 = (text) => Buffer.from(`${PASSWORD} ${text}\n`, 'latin1');

  it.each([
    ['with a Windows line end', `${PASSWORD}\r`, `${PASSWORD}\r\n`, 'C.UTF-8', 'carriage return'],
    ['with a byte order mark', PASSWORD, `\ufeff${PASSWORD}\r\n`, 'C.UTF-8', 'matched only'],
    ['in Latin-1', `${PASSWORD} crème`, latin1('crème'), 'de_DE.ISO-8859-1', 'not UTF-8'],
    ['in KOI8-R', `${PASSWORD} да`, latin1('\xc4\xc1'), 'ru_RU.koi8r', 'not UTF-8'],
    ['that was read as Latin-1', `${PASSWORD} crÃ¨me`, `${PASSWORD} crème\n`, 'C', 'garbled'],
    ['that was cut at its first accent', `${PASSWORD} cr`, `${PASSWORD} crème\n`, 'C', 'cut off'],
  ])('%s opens what VeraCrypt has made of it', async (_, stored, input, locale, warning) => {
    const box = sandbox();
    await box.create('a.hc', 'none', '1M', '-p', stored);
    const args = ['--stdin', 'a.hc', '--filesystem=none', ...CHEAP];
    const { status, stderr } = await veracrypt(box, args, { input, env: { LC_ALL: locale, LANGUAGE: 'en' } });
    expect([status, stderr]).toEqual([0, expect.stringContaining(warning)]);
  });

  it('is wrong with another accent, and is never cut when it is an argument', async () => {
    const box = sandbox();
    await box.create('a.hc', 'none', '1M', '-p', `${PASSWORD} crème`);
    await box.create('b.hc', 'none', '1M', '-p', `${PASSWORD} cr`);
    for (const input of [latin1('crüme'), 'é\n']) {
      expect((await veracrypt(box, ['--stdin', 'a.hc', ...CHEAP], { input })).stderr).toContain('Incorrect password');
    }
    expect((await veracrypt(box, ['b.hc', ...CHEAP, '-p', `${PASSWORD} crème`])).stderr).toContain(
      'Incorrect password',
    );
  });

  it('is stored in UTF-8 and without its line end', async () => {
    const box = sandbox();
    await veracrypt(box, ['-c', 'a.hc', '--stdin', ...BARE, ...CHEAP], { input: latin1('crème\r') });
    editHeader(box.path('a.hc'), 0, `${PASSWORD} crème`);
  });

  it('may be short with a low PIM, under this name alone', async () => {
    const box = sandbox();
    const create = ['-c', 'a.hc', ...BARE, ...CHEAP, '-p', 'short'];
    expect(await box.fails(...create)).toContain('PIM');
    expect(await veracrypt(box, create)).toMatchObject({ status: 0, stderr: expect.stringContaining('Warning') });
    expect(
      (await veracrypt(box, ['-C', 'a.hc', ...CHEAP, '-p', 'short', '--new-password=brief', '--new-pim=1'])).status,
    ).toBe(0);
    editHeader(box.path('a.hc'), 0, 'brief');
  });

  it.each(['container', 'device'])('of a mounted %s can be changed, and no file is lost', async (kind) => {
    const box = sandbox();
    const file = await box.create('a.hc', 'ext4');
    const path = kind === 'device' ? box.loop(file) : file;
    await box.mount(path, 'drive');
    await box.shell('echo before > drive/file; sync drive/file');
    const change = ['-C', path, ...QUICK, `--new-password=new ${PASSWORD}`, '--new-pim=1'];
    expect(await box.fails(...change)).toContain('mounted');
    expect(await veracrypt(box, change)).toMatchObject({ status: 0, stderr: '' });
    await box.shell('echo after >> drive/file; sync drive/file');
    await box.ok('-d');
    await box.fails(path, ...QUICK, '-m', 'headerbak');
    await box.mount(path, 'drive', '-p', `new ${PASSWORD}`, ...CHEAP);
    expect(await box.shell('cat drive/file')).toBe('before\nafter\n');
  });
});

describe.skipIf(lacks('root'))('veracrypt', () => {
  it('passes over a broken link among keyfiles, and takes no input for no password', async () => {
    const box = sandbox();
    await box.shell('mkdir keys; echo secret > keys/one');
    await box.create('a.hc', 'none', '1M', '-p', '', '-k', 'keys');
    await box.shell('ln -s /absent keys/broken; ln -s loop keys/loop');
    const opened = await veracrypt(box, ['--stdin', 'a.hc', '-k', 'keys', '--filesystem=none', ...CHEAP], {
      input: '',
    });
    expect(opened).toMatchObject({ status: 0 });
    expect(await box.fails('-c', 'b.hc', ...BARE, ...QUICK, '-k', 'keys')).toMatch(
      /keys\/(broken|loop) does not exist/,
    );
  });

  it("goes by the offsets in a hidden volume's header, whatever version that names", async () => {
    const box = sandbox();
    const path = await box.create('a.hc');
    const hidden = ['-p', `hidden ${PASSWORD}`, ...CHEAP];
    await box.create('a.hc', 'fat', '2M', '--volume-type=hidden', '--force', ...hidden);
    await box.mount(path, 'drive', ...hidden);
    await box.shell('echo kept > drive/file');
    await box.ok('-d');
    editHeader(path, 65_536, hidden[1], (header) => header.writeUInt16BE(0x0108, 70));
    await box.mount(path, 'drive', ...hidden);
    expect(await box.shell('cat drive/file')).toBe('kept\n');
  });

  it('mounts a volume that is cut short, but only for reading', async () => {
    const box = sandbox();
    await box.mount(await box.create('a.hc'), 'drive');
    await box.shell('echo kept > drive/file');
    await box.ok('-d');
    fs.truncateSync(box.path('a.hc'), 7 * MIB);
    expect(await veracrypt(box, ['a.hc', 'drive', ...QUICK])).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('Warning'),
    });
    expect([await box.shell('cat drive/file'), await box.list()]).toMatchObject(['kept\n', [{ readOnly: true }]]);
  });

  it('numbers the hashes as VeraCrypt does', async () => {
    const args = ['-t', '-c', 'a.hc', '--volume-type=normal', '--encryption=AES', ...BARE];
    const { stdout } = await runAs(sandbox(), 'veracrypt', args);
    expect(stdout).toContain(' 1) SHA-512\n 2) SHA-256\n 3) BLAKE2s-256\n 4) Whirlpool\n 5) Streebog\n');
  });

  it("begins its errors with VeraCrypt's words", async () => {
    const box = sandbox();
    const errorOf = async (...args) => (await veracrypt(box, args)).stderr;
    expect(await errorOf('$&.hc', ...QUICK)).toMatch(/^Error: No such file or directory:\n.*\$&\.hc\n/);
    expect(await errorOf('-l')).toMatch(/^Error: No volumes mounted\.\n/);
    expect(await errorOf('-c', 'a.hc', ...QUICK)).toMatch(/^Error: A required argument is missing\.\n/);
  });
});
