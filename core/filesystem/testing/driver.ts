// The driver as a program with files would use it, and a model to hold it against.
import { writeZeros } from '../bytes';
import { Contents } from '../driver/contents';
import { isDirectory } from '../driver/node';
import { Store } from '../driver/store';
import { Tree } from '../driver/tree';

export class Driver {
  constructor(device) {
    this.store = new Store(device);
    this.tree = new Tree(this.store);
    this.contents = new Contents(this.store, this.tree);
  }

  find = (path) =>
    path
      .split('/')
      .filter(Boolean)
      .reduce((node, name) => node && this.tree.find(node, name), this.store.root);

  parentAndName(path) {
    const cut = path.lastIndexOf('/');
    return [this.find(path.slice(0, cut + 1)), path.slice(cut + 1)];
  }

  create = (path, kind = 'file') => this.tree.create(...this.parentAndName(path), kind);

  carryOut({ zeros, data, length, finish }, bytes = Buffer.alloc(0)) {
    try {
      for (const { start, size } of zeros) writeZeros(this.store.heap.device, start, size);
      this.store.heap.write(data, bytes);
    } catch (error) {
      finish(false);
      throw error;
    }
    finish(true);
    return length;
  }

  write = (node, bytes, offset = 0) => this.carryOut(this.contents.planWrite(node, offset, bytes.length), bytes);
  resize = (node, size) => this.carryOut(this.contents.planResize(node, size));

  read(node) {
    const { data, length } = this.contents.planRead(node, 0, node.size);
    return Buffer.concat([this.store.heap.read(data)], length);
  }

  remove(path) {
    const node = this.find(path);
    this.tree.remove(node);
    this.tree.discard(node);
  }

  rename(from, to) {
    const replaced = this.tree.rename(this.find(from), ...this.parentAndName(to));
    if (replaced) this.tree.discard(replaced);
  }

  *walk(directory = this.store.root, prefix = '') {
    for (const node of this.tree.listingOf(directory).nodes) {
      yield [prefix + node.naming.name, node];
      if (isDirectory(node)) yield* this.walk(node, `${prefix}${node.naming.name}/`);
    }
  }

  /** Path → contents, or null for a directory. */
  snapshot = () => new Map([...this.walk()].map(([path, node]) => [path, isDirectory(node) ? null : this.read(node)]));
}

export function seededRandom(seed) {
  let state = seed;
  const below = (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  const bytes = (length) => Buffer.alloc(length, Buffer.from(Array.from({ length: 251 }, () => below(256))));
  return { below, bytes, pick: (items) => items[below(items.length)] };
}

const STEMS = [
  'a',
  'README',
  'Mixed Case',
  'a name that needs several entries of a directory',
  'نص',
  'őű',
  '日本語',
  '.dot',
  'x.y.z',
];

/** One random operation on the driver and on `model`. Returns the paths that it may have changed. */
export function randomStep(driver, model, random) {
  try {
    return takeStep(driver, model, random);
  } catch (error) {
    // It would have to wait for a commit, and has changed nothing.
    if (error.code === 'EAGAIN') return [];
    throw error;
  }
}

function takeStep(driver, model, { below, bytes, pick }) {
  const paths = [...model.keys()];
  const files = paths.filter((path) => model.get(path));
  const folder = pick(['', ...paths.filter((path) => !model.get(path) && path.length < 120).map((path) => `${path}/`)]);
  const fresh = `${folder}${pick(STEMS)}${below(40)}${pick(['', '.TXT', '.data'])}`;
  const file = pick(files);
  const any = pick(paths);
  const kind = below(20);
  const within = (path) => paths.filter((other) => other === path || other.startsWith(`${path}/`));

  if (kind < 5 || !file) {
    if (model.has(fresh)) return [];
    driver.create(fresh, kind === 0 ? 'directory' : 'file');
    model.set(fresh, kind === 0 ? null : Buffer.alloc(0));
    return [fresh];
  }
  const old = model.get(file);
  const node = driver.find(file.toUpperCase());
  if (kind < 11) {
    const data = bytes(1 + below(pick([100, 5000, 40_000])));
    const offset = pick([old.length, below(old.length + 3000)]);
    const written = driver.write(node, data, offset);
    const next = Buffer.concat([old], Math.max(old.length, offset + written));
    model.set(file, next.fill(data.subarray(0, written), offset, offset + written));
    return [file];
  }
  if (kind < 13) {
    const size = pick([0, below(old.length + 9000)]);
    driver.resize(node, size);
    model.set(file, Buffer.concat([old], size));
    return [file];
  }
  if (kind < 17) {
    if (within(any).length > 1) return [];
    driver.remove(any);
    model.delete(any);
    return [any];
  }
  const [from, to] = kind === 17 ? [file, pick(files)] : [any, fresh];
  if (from === to || to.startsWith(`${from}/`) || (kind > 17 && model.has(to))) return [];
  driver.rename(from, to);
  return within(from).flatMap((path) => {
    model.set(to + path.slice(from.length), model.get(path)).delete(path);
    return [path, to + path.slice(from.length)];
  });
}

/** The paths at which two snapshots differ. */
export const differences = (one, other) =>
  [...new Set([...one.keys(), ...other.keys()])].filter((path) => {
    const left = one.get(path);
    const right = other.get(path);
    return left && right ? !left.equals(right) : left !== right;
  });
