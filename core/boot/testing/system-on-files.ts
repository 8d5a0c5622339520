// A system whose partitions are files, with a user who always has the same answers.
import fs from 'node:fs';
import { KIB } from '../../filesystem/bytes';
import { differences } from '../../filesystem/testing/driver';
import { runPeer } from '../../filesystem/testing/peers';
import { GROUP_BYTES, OVERHEAD_BYTES } from '../../format/layout';
import { shrinkPlainFilesystem } from '../../rewrite/shrink';
import { filesWith, plainFiles, plainImage } from '../../rewrite/testing/images';
import { sealHeaders } from '../../volume/header-writing';
import { randomSecret } from '../../volume/random';
import { runBootStage } from '../stage';

export const PASSWORD = 'long enough for a low PIM';
export const SWAP_UUID = '0b0e0e0f-1111-2222-3333-444455556666';
const READ_ONLY = { write: undefined, writeFrom: undefined };
export const credentials = () => ({ password: Buffer.from(PASSWORD), pim: 1, kdf: 'sha256' });

/** Makes a plain system with these mount points and swap. `start` runs the boot stage on it once. */
export async function system(mountPoints = ['/', '/home'], shape = { size: 400 * KIB, spare: 512 * KIB }) {
  const images = {};
  const volumes = [];
  const headers = [];
  for (const mountPoint of mountPoints) {
    images[mountPoint] = await plainImage(shape);
    const { host } = images[mountPoint];
    volumes.push({ name: mountPoint, mountPoint, bytes: host.size });
    const dataSize = host.size - OVERHEAD_BYTES;
    const fields = { hiddenSize: 0, dataSize, start: GROUP_BYTES, encryptedSize: dataSize, flags: 0, sectorSize: 512 };
    headers.push(
      ...(await sealHeaders(
        fields,
        randomSecret(64),
        1,
        { cipher: 'AES', ...credentials(), derivation: credentials() },
        {},
      )),
    );
  }
  images.swap = await plainImage({ spare: 212 * KIB });
  runPeer('mkswap', '-U', SWAP_UUID, images.swap.path);
  const swaps = [{ name: 'swap', id: '1', uuid: SWAP_UUID, label: '', bytes: 512 * KIB }];
  const world = { images, saved: Buffer.concat(headers), hostOf: (name) => images[name].host };

  world.start = async ({
    intent = 'encrypt',
    rescue,
    passwords = [],
    choice = 'encrypt',
    kdfs = ['sha256'],
    room,
    waiting,
    resumeOffsets = [],
  } = {}) => {
    const mapped = new Set();
    const told = [];
    const asked = [];
    const machine = {
      waitFor: async ({ name }) => name in images,
      read: async ({ name }, use) => use(Object.assign(Object.create(world.hostOf(name)), READ_ONLY)),
      change: async ({ name }, use) => use(world.hostOf(name)),
      storeBootPassword: () => {},
      // Most of these partitions are smaller than the room that a real one is given, and have enough already.
      shrink: async ({ name }, request, operation) => {
        if (request.size > 0) await shrinkPlainFilesystem(world.hostOf(name), request, operation);
      },
      map: async ({ name }) => {
        mapped.add(name);
      },
      resumeOffsets: () => resumeOffsets,
      verifyMapping: async () => {},
      savedHeaders: async () => world.saved,
      findOuterPartition: async () => images.outer && { name: 'outer' },
      loadHidden: async ({ header }) => {
        told.push(header.kind);
      },
    };
    const prompt = {
      password: async (purpose) => {
        asked.push(purpose);
        if (asked.length > 6) throw new Error('no password opens it');
        const password = passwords.shift() ?? PASSWORD;
        return password === '' ? undefined : { password: Buffer.from(password), pim: 1 };
      },
      chooseAfterPretest: async () => choice,
      confirmDecryption: async () => true,
      confirmReencryption: async () => choice === 'encrypt',
      pausable: (work) => work(async () => {}),
      show: (message) => told.push(message),
    };
    const record = { intent, cipher: 'AES', kdfs, wipePasses: 0, volumes, swaps, room, waiting };
    return { outcome: await runBootStage(record, machine, prompt, rescue), mapped: [...mapped], told, asked };
  };
  world.lost = async (isEncrypted, opening = credentials()) => {
    const found = (name) => (isEncrypted ? filesWith(images[name].host, opening) : plainFiles(images[name].host));
    return (
      await Promise.all(mountPoints.map(async (name) => differences(await found(name), images[name].files)))
    ).flat();
  };
  world.bytes = () => Buffer.concat(Object.values(images).map(({ path }) => fs.readFileSync(path)));
  /** Runs `check` after a start that was stopped at its first flush, then at its second, until one is not stopped. */
  world.afterEachStop = async (answers, check) => {
    const before = Object.values(images).map(({ path }) => [path, fs.readFileSync(path)]);
    for (let stop = 0, stopped = true; stopped; stop++) {
      for (const [path, bytes] of before) fs.writeFileSync(path, bytes);
      let flushes = 0;
      const flush = async () => {
        flushes++;
        if (flushes === stop + 1) throw new Error('off');
      };
      world.hostOf = (name) => Object.assign(Object.create(images[name].host), { flush });
      stopped = await world.start(answers()).then(
        () => false,
        () => true,
      );
      world.hostOf = (name) => images[name].host;
      await check(`flush ${stop}`);
    }
  };
  return world;
}
