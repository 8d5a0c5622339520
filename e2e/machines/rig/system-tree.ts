// A Debian system in a folder of the host, where apt has the network and runs at full speed.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';

export type Suite = 'bullseye' | 'bookworm' | 'trixie' | 'sid';

export const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'coffer', 'machines');

/** Runs a program on the host and returns its standard output. Throws if it fails. */
export const onHost = async (program: string, ...args: string[]): Promise<string> =>
  (await promisify(execFile)(program, args, { maxBuffer: 1 << 26 })).stdout;

/** Enters a tree with no /sys and a /dev of its own, so that nothing inside sees the host's disks or firmware. */
const ENTER = `mount -t proc proc "$0/proc" && exec chroot "$0" \
  env -i PATH=/usr/sbin:/usr/bin HOME=/root DEBIAN_FRONTEND=noninteractive bash -euo pipefail -c "$1"`;

/**
 * Enters a tree with the host's kernel devices, by pivot_root, since Chromium's sandbox refuses a mere chroot. Whatever
 * is left running ends with the script.
 */
const ENTER_AS_CONTAINER = `mount --bind "$0" "$0" && cd "$0" && mount -t proc proc proc && mount --rbind /dev dev && \
  mount --rbind /sys sys && mkdir -p old && pivot_root . old && umount -l /old && exec env -i PATH=/usr/sbin:/usr/bin \
  HOME=/root DEBIAN_FRONTEND=noninteractive COFFER_DEVICES= bash -euo pipefail -c "$1"`;

/** A Debian system in a folder of the host. Each method throws if a program that it runs fails. */
export class SystemTree {
  constructor(readonly folder: string) {}

  /** Runs a script inside as root, and returns what it printed. */
  run(script: string): Promise<string> {
    return onHost('unshare', '--mount', 'sh', '-c', ENTER, this.folder, script);
  }

  /** As `run`, but the script can mount volumes and start the window. */
  runAsContainer(script: string): Promise<string> {
    return onHost('unshare', '--mount', '--pid', '--fork', 'sh', '-c', ENTER_AS_CONTAINER, this.folder, script);
  }

  /** Writes a file in the tree, and makes its folders. */
  put(path: string, contents: string | Uint8Array, mode = 0o644): void {
    fs.mkdirSync(dirname(join(this.folder, path)), { recursive: true });
    fs.writeFileSync(join(this.folder, path), contents, { mode });
  }

  /** Installs packages with apt. Each is the name of one of Debian's, or the path of a .deb file on the host. */
  async install(...packages: string[]): Promise<void> {
    const names = packages.map((name) => {
      if (!name.endsWith('.deb')) return name;
      fs.copyFileSync(name, join(this.folder, 'tmp', basename(name)));
      return `/tmp/${basename(name)}`;
    });
    const install = `apt-get -qq -y --no-install-recommends install ${names.join(' ')}`;
    // A cached tree's lists may name versions that the mirror has dropped.
    await this.run(`${install} || { apt-get -qq update && ${install}; }; apt-get clean; rm -f /tmp/*.deb`);
  }

  async copyTo(folder: string): Promise<SystemTree> {
    await onHost('cp', '--archive', '--reflink=auto', '--no-target-directory', this.folder, folder);
    return new SystemTree(folder);
  }

  async remove(): Promise<void> {
    await onHost('rm', '-rf', '--one-file-system', this.folder);
  }
}

/** What is added to a system. Equal layers on an equal system are built once. */
export interface Layer {
  /** Contents by path. They are written before the packages are installed. */
  files?: Record<string, string>;
  packages?: string;
  script?: string;
}

async function cached(name: string, build: (tree: SystemTree) => Promise<void>): Promise<SystemTree> {
  const tree = new SystemTree(join(CACHE, name));
  if (fs.existsSync(tree.folder)) return tree;
  fs.mkdirSync(CACHE, { recursive: true });
  const partial = new SystemTree(fs.mkdtempSync(`${tree.folder}.partial-`));
  try {
    fs.chmodSync(partial.folder, 0o755);
    await build(partial);
    if (!fs.existsSync(tree.folder)) fs.renameSync(partial.folder, tree.folder);
  } finally {
    await partial.remove();
  }
  return tree;
}

async function bootstrap(suite: Suite, tree: SystemTree): Promise<void> {
  const sources = await onHost('apt-get', 'indextargets', '--format', '$(REPO_URI)', 'Origin: Debian');
  const mirror = sources.split('\n').filter((address) => address && !address.includes('security'));
  tree.put('etc/dpkg/dpkg.cfg.d/lean', 'force-unsafe-io\npath-exclude=/usr/share/locale/*\n');
  await onHost('unshare', '--mount', 'debootstrap', '--variant=minbase', suite, tree.folder, ...mirror.slice(0, 1));
  tree.put('usr/sbin/policy-rc.d', '#!/bin/sh\nexit 101\n', 0o755);
  await tree.run('apt-get clean');
}

/** Returns the smallest Debian with `layers` on top, building it if need be. It is shared, so change only a copy. */
export async function cachedSystem(suite: Suite, ...layers: Layer[]): Promise<SystemTree> {
  const top = layers.at(-1);
  if (!top) return cached(suite, (tree) => bootstrap(suite, tree));
  const digest = createHash('sha256').update(JSON.stringify(layers)).digest('hex');
  return cached(`${suite}-${digest.slice(0, 12)}`, async (tree) => {
    await (await cachedSystem(suite, ...layers.slice(0, -1))).copyTo(tree.folder);
    for (const [path, text] of Object.entries(top.files ?? {})) tree.put(path, text);
    if (top.packages) await tree.install(...top.packages.trim().split(/\s+/));
    if (top.script) await tree.run(top.script);
  });
}
