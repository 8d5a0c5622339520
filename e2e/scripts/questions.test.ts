// Scripts answer by position, so the questions of every command are fixed under each name.
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { SOFTHSM_LIBRARY, softToken, TOKEN_PIN } from '../../core/token/testing/soft-token';
import { lacks } from '../support/requirements';
import { PASSWORD, QUICK, sandbox } from '../support/sandbox';
import { runWithAnswers } from './names';

const OTHER = 'another long enough passphrase';
const OUTER = [`--outer-password=${PASSWORD}`, '--outer-pim=1', '--outer-hash=sha512'];
const HASH = '--hash=sha512';
const no = (question, answer = 'n') => [`${question} (y=Yes/n=No) [No]:`, answer];
const yes = (question, answer = '') => [`${question} (y=Yes/n=No) [Yes]:`, answer];
const NO_KEYFILE = ['Enter keyfile [none]:', ''];
const PROTECT = 'Protect hidden volume (if any)?';

/** A sandbox whose `answer` runs the command as `name`, and checks its questions and its exit status. */
function interactiveSandbox(name) {
  const box = sandbox();
  box.answer = async (args, exchanges, status = 0) => {
    const result = await runWithAnswers(box, name, args, exchanges);
    expect(result.asked).toEqual(exchanges.map(([question]) => question));
    expect(result.status, result.stderr).toBe(status);
    return result;
  };
  box.withHidden = async () => {
    await box.create('a.hc', 'fat', '2M');
    await box.create('a.hc', 'fat', '512K', '--volume-type=hidden', '-p', OTHER, ...OUTER);
  };
  box.withToken = () => {
    Object.assign(box.env, softToken(box.path('token'), 'card').env);
    fs.writeFileSync(box.path('key'), 'secret');
    return `--token-lib=${SOFTHSM_LIBRARY}`;
  };
  return box;
}

describe.skipIf(lacks('root'))('coffer', () => {
  const opening = (path, password = PASSWORD) => [
    [`Enter password for ${path}:`, password],
    ['Enter PIM [default]:', 1],
    NO_KEYFILE,
  ];
  const ofHidden = [['Enter password for the hidden volume:', OTHER], ['Enter PIM [default]:', 1], NO_KEYFILE];
  const setting = (password, pimQuestion = 'Enter PIM [default]:') => [
    ['Enter new password:', password],
    ['Re-enter password:', password],
    [pimQuestion, 1],
    NO_KEYFILE,
    no('Use it anyway?', 'y'),
  ];
  const VOLUME = ['Enter volume path:', 'a.hc'];
  const SIZE = 'Enter volume size (500K, 250M, 4G, 2T or max):';
  const GO_ON = no('Go on?', 'y');

  it('creates', async () => {
    const box = interactiveSandbox('coffer');
    const menus = [
      ['Select [1]:', 8],
      ['Select [1]:', 3],
      ['Select [1]:', 5],
    ];
    await box.answer(['-c'], [['Select [1]:', 1], VOLUME, [SIZE, '6M'], ...menus, ...setting(PASSWORD)]);
    expect(await box.mount('a.hc', '-p', PASSWORD, '--pim=1')).toMatchObject({
      cipher: 'Serpent-AES',
      filesystem: 'ext3',
    });
    await box.answer(['--create-keyfile'], [['Enter file path:', 'key']]);
    // A keyfile is never replaced, so there is nothing to ask.
    await box.answer(['--create-keyfile', 'key'], [], 1);
  });

  it('mounts', async () => {
    const box = interactiveSandbox('coffer');
    await box.withHidden();
    await box.answer(
      ['--mount', HASH],
      [VOLUME, ['Enter mount directory [default]:', 'drive'], ...opening('a.hc'), no(PROTECT, 'y'), ...ofHidden],
    );
    expect(await box.list()).toMatchObject([{ type: 'outer', directory: box.path('drive') }]);
    await box.ok('-d');
    box.loop(box.path('a.hc'));
    await box.answer(['--auto-mount=devices', HASH], [...opening('the devices'), no(PROTECT)]);
  });

  it('changes, backs up and restores a header', async () => {
    const box = interactiveSandbox('coffer');
    await box.withHidden();
    const hidden = [no('Does the volume hold a hidden volume?', 'y'), ...ofHidden];
    await box.answer(
      ['--backup-headers', HASH],
      [VOLUME, ...opening('a.hc'), ...hidden, ['Enter file path:', 'saved']],
    );
    const changed = setting(`new ${PASSWORD}`, 'Enter new PIM, or 0 for the default [unchanged]:');
    await box.answer(['-C', HASH], [VOLUME, ...opening('a.hc'), ...changed]);
    await box.answer(
      ['--restore-headers', HASH],
      [VOLUME, ['Enter backup file [the embedded backup]:', 'saved'], ...opening('saved')],
    );
  });

  it('expands and converts', async () => {
    const box = interactiveSandbox('coffer');
    await box.create('a.hc', 'fat', '1M');
    await box.answer(['--expand', HASH], [VOLUME, [SIZE, '2M'], ...opening('a.hc')]);
    await box.answer(['--resume', HASH], [VOLUME, ...opening('a.hc')], 1);
    await box.answer(['--decrypt-in-place', HASH], [VOLUME, GO_ON, ...opening('a.hc')]);
    await box.answer(
      ['--encrypt-in-place'],
      [VOLUME, GO_ON, ['Select [1]:', ''], ['Select [1]:', ''], ...setting(PASSWORD)],
    );
  });

  it('works with a token', async () => {
    const box = interactiveSandbox('coffer');
    const library = box.withToken();
    const pin = ['Enter PIN for card:', TOKEN_PIN];
    const path = (
      await box.answer(['--import-token-keyfiles', library], [['Enter keyfile [none]:', 'key'], pin])
    ).stdout.trim();
    await box.answer(
      ['--export-token-keyfile', library],
      [['Enter keyfile [none]:', path], ['Enter file path:', 'copy'], pin],
    );
    await box.answer(
      ['--delete-token-keyfiles', library],
      [['Enter keyfile [none]:', path], no(`Delete ${path} for good?`, 'y'), pin],
    );
  });
});

describe.skipIf(lacks('root'))('veracrypt', () => {
  const ENTROPY = ['Please type at least 320 randomly chosen characters and then press Enter:', 'x'.repeat(320)];
  const opening = (password = PASSWORD) => [
    ['Enter password for /a.hc:', password],
    ['Enter PIM for /a.hc:', 1],
  ];

  it('creates', async () => {
    const box = interactiveSandbox('veracrypt');
    const size = 'Enter volume size (sizeK/size[M]/sizeG.sizeT/max):';
    const { stdout } = await box.answer(
      ['-c'],
      [
        ['Select [1]:', 1],
        ['Enter volume path:', 'a.hc'],
        [size, 'large'],
        [size, 6],
        ['Select [1]:', 8],
        ['Select [1]:', 3],
        ['Select [2]:', 5],
        ['Enter password:', 'short'],
        no('Use it anyway?'),
        ['Enter password:', PASSWORD],
        ['Re-enter password:', 'mistyped'],
        ['Enter password:', PASSWORD],
        ['Re-enter password:', PASSWORD],
        ['Enter PIM:', 1],
        ['Enter keyfile path [none]:', ''],
        [ENTROPY[0], 'x'.repeat(300)],
        ['Characters remaining: 20', 'x'.repeat(20)],
      ],
    );
    expect(stdout).toContain(' 8) Camellia(Kuznyechik)\n');
    expect(stdout).toMatch(/The VeraCrypt volume has been successfully created\.\n$/);
    expect(fs.statSync(box.path('a.hc')).size).toBe(6 * 2 ** 20);
    const made = { cipher: 'Camellia-Kuznyechik', kdf: 'blake2s', filesystem: 'ext4' };
    expect(await box.mount('a.hc', '-p', PASSWORD, '--pim=1')).toMatchObject(made);
    await box.answer(['--create-keyfile'], [ENTROPY, ['Enter filename:', 'key']]);
  });

  it('mounts, with the same keyfiles and protection after a miss, and offers force', async () => {
    const box = interactiveSandbox('veracrypt');
    await box.withHidden();
    const ofHidden = (password) => [
      ['Enter password for hidden volume:', password],
      ['Enter PIM for hidden volume:', 1],
    ];
    const { stdout } = await box.answer(
      ['a.hc', HASH, '--protection-hash=sha512', '--slot=41'],
      [
        ['Enter mount directory [default]:', ''],
        ...opening(''),
        NO_KEYFILE,
        ['Enter password for /a.hc:', 'wrong'],
        no(PROTECT, 'y'),
        ...ofHidden('wrong too'),
        ['Enter keyfile for hidden volume [none]:', ''],
        ...opening(),
        ...ofHidden(OTHER),
      ],
    );
    expect(stdout).toContain('Incorrect password.');
    expect(await box.list()).toMatchObject([{ type: 'outer', directory: '/media/veracrypt41' }]);
    expect((await box.answer(['a.hc'], [], 1)).stdout).toBe(`The volume ${box.path('a.hc')} is already mounted.\n`);

    box.start('sleep', ['600'], { cwd: '/media/veracrypt41' });
    expect((await box.answer(['-d', 'a.hc'], [yes('Use force?', 'n')], 1)).stderr).toContain('target is busy');
    await box.answer(['-d'], [yes('Use force?')]);
    expect(fs.existsSync('/media/veracrypt41')).toBe(false);
    box.loop(box.path('a.hc'));
    await box.answer(['--auto-mount=devices', HASH], [['Enter password:', PASSWORD], ['Enter PIM:', 1], NO_KEYFILE]);
  });

  it('changes a password, and asks for keyfiles only when they are needed', async () => {
    const box = interactiveSandbox('veracrypt');
    await box.create('a.hc', 'fat', '1M');
    fs.writeFileSync(box.path('key'), 'secret');
    const current = (password) => [
      ['Enter password:', password],
      ['Enter current PIM:', 1],
    ];
    const next = (password) => [
      ['Enter new password:', password],
      ['Re-enter password:', password],
      ['Enter new PIM:', 1],
    ];
    const newKeyfile = [
      ['Enter new keyfile [none]:', 'key'],
      ['Enter new keyfile [finish]:', ''],
    ];
    const keyfile = [
      ['Enter keyfile [none]:', 'key'],
      ['Enter keyfile [finish]:', ''],
    ];
    const miss = [...current('wrong'), NO_KEYFILE, ['Enter password:', PASSWORD]];
    await box.answer(['-C', 'a.hc', HASH], [...miss, ...next(OTHER), ...newKeyfile, ENTROPY]);
    const again = [...current(OTHER), ...keyfile, ...next(PASSWORD), yes('Keep current keyfiles?'), ENTROPY];
    expect((await box.answer(['-C', 'a.hc', HASH], again)).stdout).toContain('successfully changed');
    await box.mount('a.hc', '-k', 'key');
  });

  it('backs up and restores a header', async () => {
    const box = interactiveSandbox('veracrypt');
    await box.withHidden();
    const of = (which, password) => [
      [`Enter password for the ${which} volume:`, password],
      [`Enter PIM for the ${which} volume:`, 1],
      NO_KEYFILE,
    ];
    await box.answer(
      ['--backup-headers', 'a.hc', ...QUICK],
      [
        ...of('normal/outer', 'wrong'),
        ...of('normal/outer', PASSWORD),
        no('Does the volume contain a hidden volume?', 'y'),
        ...of('hidden', OTHER),
        yes('Save the headers to a file?'),
        ['Enter filename:', 'saved'],
        ENTROPY,
      ],
    );
    const restore = ['--restore-headers', 'a.hc', HASH];
    await box.answer(restore, [
      ['Select:', 1],
      ['Enter password:', PASSWORD],
      ['Enter new PIM:', 1],
      NO_KEYFILE,
      ENTROPY,
    ]);
    const external = [
      ['Select:', 2],
      yes('Replace the header with that of a backup file?'),
      ['Enter filename:', 'saved'],
    ];
    await box.answer(restore, [...external, ['Enter password:', OTHER], ['Enter PIM:', 1], NO_KEYFILE, ENTROPY]);
  });

  it('works with a token', async () => {
    const box = interactiveSandbox('veracrypt');
    const token = [box.withToken(), `--token-pin=${TOKEN_PIN}`];
    const list = (path) => [
      ['Enter keyfile [none]:', path],
      ['Enter keyfile [finish]:', ''],
    ];
    const path = /token:.*/.exec((await box.answer(['--import-token-keyfiles', ...token], list('key'))).stdout)[0];
    await box.answer(
      ['--export-token-keyfile', ...token],
      [
        ['Enter token keyfile path:', path],
        ['Enter filename:', 'copy'],
      ],
    );
    await box.answer(['--delete-token-keyfiles', ...token], list(path));
  });
});
