// What our own servers do with requests that no correct client would send.
import { once } from 'node:events';
import fs from 'node:fs';
import { connect } from 'node:net';
import { describe, expect, it } from 'vitest';
import { seededRandom } from '../core/filesystem/testing/driver';
import { withElevation } from '../core/os/elevation';
import { foundInMemory } from './support/memory';
import { lacks } from './support/requirements';
import { hashOf, isRunning, PASSWORD, sandbox } from './support/sandbox';

const RUNS = Number(process.env.COFFER_FUZZ_RUNS ?? 150);
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
/** Fixed newstyle with no padding, then the default export by name. */
const HANDSHAKE = Buffer.concat([hex('00000003'), Buffer.from('IHAVEOPT'), hex('00000001 00000000')]);
const GREETING_BYTES = 18 + 10;

function nbdRequest(type, offset, length) {
  const bytes = hex(`25609513 0000 ${'0'.repeat(44)}`);
  bytes.writeUInt16BE(type, 6);
  bytes.writeBigUInt64BE(BigInt(offset), 16);
  bytes.writeUInt32BE(length, 24);
  return bytes;
}

/** Sends `bytes` to a socket, and returns all that comes back. Throws if nothing listens there. */
async function exchange(path, bytes) {
  const chunks = [];
  const socket = connect(path).on('data', (chunk) => chunks.push(chunk));
  await once(socket, 'connect');
  // The server may hang up on a bad request before it has read the rest.
  socket.on('error', () => {});
  await new Promise((resolve) => socket.once('close', resolve).end(bytes));
  return Buffer.concat(chunks);
}

describe('the NBD server', () => {
  it('answers a request beyond the end with an error, and changes nothing', async () => {
    const box = sandbox();
    const { size, device } = await box.mount(await box.create('a.hc'), '--serve-nbd=socket');
    const before = hashOf(box.path('a.hc'));
    const write = (offset) => Buffer.concat([nbdRequest(1, offset, 1024), Buffer.alloc(1024)]);
    for (const request of [
      nbdRequest(0, size, 512),
      nbdRequest(0, 2n ** 64n - 512n, 1024),
      write(size - 512),
      write(2n ** 64n - 512n),
      nbdRequest(99, 0, 0),
    ]) {
      const reply = (await exchange(device, Buffer.concat([HANDSHAKE, request]))).subarray(GREETING_BYTES);
      expect([reply.length, reply.readUInt32BE(4) !== 0]).toEqual([16, true]);
    }
    expect(hashOf(box.path('a.hc'))).toBe(before);
  });

  it('survives mangled sessions', async () => {
    const box = sandbox();
    const { device, serverPid } = await box.mount(await box.create('a.hc'), '--serve-nbd=socket', '-m', 'ro');
    const { below, pick } = seededRandom(1);
    const go = Buffer.concat([hex('00000003'), Buffer.from('IHAVEOPT'), hex('00000007 00000008 00000000 0001 0003')]);
    for (let run = 0; run < RUNS * 4; run++) {
      const bytes = Buffer.concat([
        pick([HANDSHAKE, go]),
        nbdRequest(0, 0, 4096),
        nbdRequest(1, 512, 512),
        Buffer.alloc(512),
        nbdRequest(3, 0, 0),
      ]);
      for (let flips = 1 + below(3); flips > 0; flips--) bytes[below(90)] = pick([0, 0xff, below(256)]);
      await exchange(device, bytes.subarray(0, pick([bytes.length, below(bytes.length)])));
    }
    expect(isRunning(serverPid)).toBe(true);
    await box.shell(`nbdcopy 'nbd+unix:///?socket=${device}' null:`);
  });
});

describe.skipIf(lacks('root'))('privileged parts', () => {
  it('the helper refuses malformed requests and goes on answering', async () => {
    const box = sandbox();
    fs.writeFileSync(box.path('file'), '');
    const { below, pick } = seededRandom(2);
    const junk = ['', '-1', '9'.repeat(30), '../x', 'x'.repeat(5000), '%n', 'a,b=c', box.path('file'), box.folder];
    await withElevation('script', async (elevation) => {
      const helper = await elevation.channel({});
      for (let run = 0; run < RUNS * 4; run++) {
        const words = [
          pick(['guard', 'recover', 'open-device', 'mount', 'release', 'nonsense', '']),
          ...Array.from({ length: below(6) }, () => pick(junk)),
        ];
        await expect(helper.call(words), JSON.stringify(words)).rejects.not.toMatchObject({ code: 'helper-gone' });
      }
      await helper.call(['hello']);
    });
  });

  it("a volume server's memory and arguments hold no password", async () => {
    const box = sandbox();
    const { serverPid } = await box.mount(await box.create('a.hc'));
    const needles = {
      password: Buffer.from(PASSWORD),
      wide: Buffer.from(PASSWORD, 'utf16le'),
      path: Buffer.from(box.path('a.hc')),
    };
    expect(foundInMemory(serverPid, needles)).toEqual(['path']);
    expect(fs.readFileSync(`/proc/${serverPid}/status`, 'utf8')).toMatch(/VmLck:\s+[1-9]/);
  });
});
