// The same seeded calls on the built-in driver and on exfat-fuse. Each then reads what the other stored.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { seededRandom } from '../../core/filesystem/testing/driver';
import { runPeer } from '../../core/filesystem/testing/peers';
import { lacks } from '../support/requirements';
import { sandbox, sha256 } from '../support/sandbox';

const SEEDS = Number(process.env.COFFER_DIFFERENTIAL_SEEDS ?? 3);
const STEPS = 500;

// Three differences are meant.
// 1. Coffer drops the last dot of a new name, as Windows does and needs, so no name here ends in one. names.test.ts
//    shows that it reaches those that exfat-fuse has stored.
// 2. Both refuse a character that exFAT forbids, but exfat-fuse says ENOENT. Coffer says EINVAL, as the kernel does.
// 3. exfat-fuse is told of no rename that changes only the case. So the two trees are compared without case, and each
//    image exactly as both drivers read it.
const FORBIDDEN = /[?:\t]/;
const NAMES = [
  ...['a', 'readme.txt', 'Mixed Case.Tar.gz', '.hidden', ' leading', 'trailing ', 'x.y.z', "it's #1 (50%)", 'CON'],
  ...['straße', 'Ωμέγα', 'ёлка', 'نص', '日本語', 'e\u0301', 'é', '🎉 party', 'n'.repeat(255)],
  ...['n'.repeat(256), 'what?', 'a:b', 'tab\there'],
];

const respell = (path) => path.replace(/[a-zа-яё]/g, (letter) => letter.toUpperCase());

/** Such a call may have a second fault, such as a name that is too long, and each driver may name either. */
const movesIntoItself = (what) => /^RENAME (.+) TO \1\//.test(respell(what));

function treeOf(folder) {
  const describe = (path) => (fs.statSync(path).isDirectory() ? 'folder' : sha256(fs.readFileSync(path)));
  const paths = fs.readdirSync(folder, { recursive: true });
  return Object.fromEntries(paths.map((path) => [path, describe(join(folder, path))]));
}

const withoutCase = (tree) => Object.fromEntries(Object.entries(tree).map(([path, sum]) => [respell(path), sum]));

function writeAt(path, bytes, offset) {
  const fd = fs.openSync(path, 'r+');
  try {
    fs.writeSync(fd, bytes, 0, bytes.length, offset);
  } finally {
    fs.closeSync(fd);
  }
}

/** A call, as a function of the top folder. */
function randomCall({ below, pick, bytes }, top) {
  const paths = fs.readdirSync(top, { recursive: true }).sort();
  const folders = paths.filter((path) => path.length < 60 && fs.statSync(join(top, path)).isDirectory());
  const spell = (path, oneIn) => (below(oneIn) ? path : respell(path));
  const old = pick(paths) ?? 'missing';
  const fresh = join(pick(['', ...folders]), pick(NAMES));
  // Seldom for a name that goes, since the driver then waits a second for the kernel to forget it.
  const read = spell(old, 2);
  const gone = spell(old, 20);
  const made = spell(fresh, 3);
  const moved = spell(fresh, 20);
  const data = bytes(below(9000));
  const offset = below(20_000);
  return pick([
    [`write ${made}`, (at) => fs.writeFileSync(at(made), data)],
    [`create ${made}`, (at) => fs.writeFileSync(at(made), data, { flag: 'wx' })],
    [`append to ${made}`, (at) => fs.appendFileSync(at(made), data)],
    [`make folder ${made}`, (at) => fs.mkdirSync(at(made))],
    [`overwrite ${read}`, (at) => writeAt(at(read), data, offset)],
    [`resize ${read}`, (at) => fs.truncateSync(at(read), offset)],
    [`read ${read}`, (at) => sha256(fs.readFileSync(at(read)))],
    [`remove ${gone}`, (at) => fs.unlinkSync(at(gone))],
    [`remove folder ${gone}`, (at) => fs.rmdirSync(at(gone))],
    [`rename ${gone} to ${moved}`, (at) => fs.renameSync(at(gone), at(moved))],
    [`rename ${old} to ${fresh}`, (at) => fs.renameSync(at(old), at(fresh))],
  ]);
}

/**
 * Returns the path below `top` with each name that exists in its stored spelling. exfat-fuse gives each spelling an inode
 * of its own, and the kernel then goes on using what it knows of one after a change through another.
 */
function asStored(top, path) {
  return path.split('/').reduce((folder, name) => {
    const names = outcomeOf(() => fs.readdirSync(folder));
    const stored = Array.isArray(names) && names.find((each) => respell(each) === respell(name));
    return join(folder, stored || name);
  }, top);
}

function outcomeOf(call, at?) {
  try {
    return call(at) ?? 'done';
  } catch (error) {
    return error.code;
  }
}

async function mountPeer(box, container, name) {
  const { device } = await box.mount(container, '--filesystem=none');
  return box.mountOwn(name, 'mount.exfat-fuse', device);
}

describe.skipIf(lacks('root'))('beside exfat-fuse', () => {
  it.each(Array.from({ length: SEEDS }, (_, index) => index + 1))('workload %d gives the same', async (seed) => {
    const box = sandbox();
    const one = await box.create('a.hc', 'exfat', '32M');
    const other = await box.create('b.hc', 'exfat', '32M');
    const ours = (await box.mount(one, 'ours', '--no-admin')).directory;
    const theirs = await mountPeer(box, other, 'theirs');
    const random = seededRandom(seed);
    for (let step = 0; step < STEPS; step++) {
      const [what, call] = randomCall(random, ours);
      const mine = outcomeOf(call, (path) => join(ours, path));
      const peers = outcomeOf(call, (path) => asStored(theirs, path));
      const refusedAlike = FORBIDDEN.test(what) && mine === 'EINVAL' && peers === 'ENOENT';
      if (movesIntoItself(what)) expect([mine, peers], `step ${step}: ${what}`).not.toContain('done');
      else if (!refusedAlike) expect(mine, `step ${step}: ${what}`).toBe(peers);
    }
    const tree = treeOf(ours);
    const peersTree = treeOf(theirs);
    expect(Object.keys(tree).length).toBeGreaterThan(30);
    expect(withoutCase(peersTree)).toEqual(withoutCase(tree));

    runPeer('umount', theirs);
    await box.ok('--check-filesystem', ours);
    await box.ok('-d');
    expect(treeOf((await box.mount(other, 'ours', '--no-admin')).directory)).toEqual(peersTree);
    const swapped = await mountPeer(box, one, 'swapped');
    expect(treeOf(swapped)).toEqual(tree);
    runPeer('umount', swapped);
  });
});
