import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { createFromFolder } from '../../core';
import { CREDENTIALS } from '../gate/subjects';
import { lacks } from '../support/requirements';
import { QUICK, sandbox } from '../support/sandbox';
import { userSandbox } from '../support/users';
import { LINUX_EXTRAS, PLAIN_FOLDER, whileMounted, withJson } from './support';

const CREATE = ['--create', 'volume', '--from=files'];
const SAME = 'diff -r --no-dereference -x lost+found files drive';

describe.skipIf(lacks('root'))('a folder goes into a volume', () => {
  it('that every system reads, with room to grow', async () => {
    const box = sandbox();
    await box.shell(PLAIN_FOLDER);
    expect(await withJson(box, CREATE)).toMatchObject({ status: 0, filesystem: 'exfat', files: 153, folders: 3 });
    const time = await whileMounted(
      box,
      'volume',
      `${SAME}; head -c 15M /dev/zero > drive/more; date -r drive/docs/note-1 +%F`,
    );
    expect(time).toBe('2020-02-03\n');
  });

  it('with ext4 if it has links, case twins or names that are no text, as the kernel finds', async () => {
    const box = sandbox();
    await box.shell(`${PLAIN_FOLDER}; ${LINUX_EXTRAS}; echo latin > files/$'caf\\xe9'; mkfifo files/pipe`);
    const result = await withJson(box, CREATE);
    expect(result).toMatchObject({ status: 0, filesystem: 'ext4', problems: [{ path: 'pipe', kind: 'special' }] });
    const facts = await whileMounted(box, 'volume', `${SAME} -x pipe; stat -c '%a %h' drive/script drive/hard`);
    expect(facts).toBe('750 1\n644 2\n');
    await box.ok('--check-volume', 'volume', ...QUICK);
  });

  it.each(['fat', 'ntfs'])('with %s if that is named', async (filesystem) => {
    const box = sandbox();
    await box.shell(filesystem === 'ntfs' ? `${PLAIN_FOLDER}; ${LINUX_EXTRAS}` : PLAIN_FOLDER);
    await box.ok(...CREATE, `--filesystem=${filesystem}`, ...QUICK);
    await whileMounted(box, 'volume', SAME);
  });

  it('without administrator rights, but not if a file of it cannot be read', async () => {
    const box = userSandbox();
    await box.shell(`${PLAIN_FOLDER}; ${LINUX_EXTRAS}; chmod 0 files/docs/note-7`);
    expect(await box.fails(...CREATE, ...QUICK)).toContain('docs/note-7: cannot be read');
    expect(fs.existsSync(box.path('volume'))).toBe(false);
    await box.shell('chmod 600 files/docs/note-7');
    await box.ok(...CREATE, ...QUICK);
    await box.ok('--backup', 'volume', 'backup', ...QUICK);
    await box.ok('--extract', 'backup', 'drive', ...QUICK);
    await box.shell(`${SAME} -x 'Coffer Backup History'`);
  });
});

it('lists all that a named filesystem cannot hold, before it writes', async () => {
  const box = sandbox();
  await box.shell(`mkdir files; cd files; touch a A 'b?' c.; ln -s a link; truncate -s 4G large`);
  const message = await box.fails(...CREATE, '--filesystem=fat', ...QUICK);
  for (const line of [
    'b?: the name',
    'c.: the name',
    'link: is a link',
    'large: is too large',
    'differs only in letter case',
  ]) {
    expect(message).toContain(line);
  }
  expect(fs.existsSync(box.path('volume'))).toBe(false);
});

it('keeps the volume and its keyfile out of the folder that the user will delete', async () => {
  const box = sandbox();
  await box.shell('mkdir files; echo key > files/key; ln -s files alias');
  expect(await box.fails('--create', 'alias/volume', '--from=files', ...QUICK)).toContain('would be lost');
  expect(await box.fails(...CREATE, '--keyfiles=files/key', ...QUICK)).toContain('would be lost');
  expect(fs.readdirSync(box.path('files'))).toEqual(['key']);
});

it('leaves no volume if the size is too small, the work is cancelled, or the copy reads back wrong', async () => {
  const box = sandbox();
  await box.shell(PLAIN_FOLDER);
  expect(await box.fails(...CREATE, '--size=3M', ...QUICK)).toContain('do not fit');
  const request = { path: box.path('volume'), folder: box.path('files'), cipher: 'AES', credentials: CREDENTIALS };

  const cancelling = new AbortController();
  const cancel = ({ phase }) => phase === 'copying-files' && cancelling.abort();
  await expect(createFromFolder(request, { signal: cancelling.signal, onProgress: cancel })).rejects.toThrow('aborted');

  let hasCopied = false;
  function spoil({ phase }) {
    hasCopied ||= phase === 'copying-files';
    if (!hasCopied || phase !== 'flushing') return;
    const draft = fs
      .readdirSync('/proc/self/fd')
      .find(
        (fd) =>
          fs.existsSync(`/proc/self/fd/${fd}`) && fs.readlinkSync(`/proc/self/fd/${fd}`).startsWith(box.path('#')),
      );
    fs.writeSync(Number(draft), Buffer.alloc(16), 0, 16, 2_000_000);
  }
  await expect(createFromFolder(request, { onProgress: spoil })).rejects.toThrow(
    'copy-unverified {"path":"docs/deep/large"}',
  );
  expect(fs.readdirSync(box.folder).filter((name) => name !== 'run')).toEqual(['files']);
});
