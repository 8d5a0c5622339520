// What other programs do to a container while it is mounted.
import { close, fstat, fstatSync, read, type Stats } from 'node:fs';
import { open, readlink, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { promisify } from 'node:util';
import { diskState, inspectContainer, noteMoveFailed } from '../../native/addon/disk';
import { logFailure } from '../base/debug-log';
import type { ContainerFault, MountedVolume } from '../slots/state';
import { identityOf } from '../volume/host';
import type { Source } from './attachment';
import { keepCopy } from './kept-copy';

const SALT_BYTES = 64;
const COPY_RETRY_MILLISECONDS = 3000;
/** NFS and FUSE give a deleted file such a name for as long as it is open. */
const STAND_IN_NAME = /^\.(nfs|fuse_hidden)[0-9a-f]{8,}$/;

export interface WatchedContainer {
  /** The open container. If the container is deleted and a copy is kept, `hostFd` becomes the copy's descriptor. */
  source: Source;
  path: string;
  amongKeyfiles: boolean;
  /** Whether this mount has written to the container, so that losing the container would lose data. */
  holdsWork(): boolean;
  /** Whether a path lies in the volume itself, where the server must not wait for an answer. */
  isInVolume(path: string): boolean;
}

type Findings = Pick<MountedVolume, 'containerFault' | 'keptAs'> &
  Partial<Pick<MountedVolume, 'realPath' | 'hostIdentity'>>;

const isSameFile = (one: Stats | undefined, other: Stats): boolean => one?.dev === other.dev && one.ino === other.ino;

async function saltOf(fd: number): Promise<Buffer> {
  return (await promisify(read)(fd, Buffer.alloc(SALT_BYTES), 0, SALT_BYTES, 0)).buffer;
}

/** Notices when a mounted container is deleted, replaced or changed by another program, and keeps a copy if needed. */
export class ContainerWatch {
  private fault?: ContainerFault;
  private keptAs?: string;
  private copy?: Pick<MountedVolume, 'realPath' | 'hostIdentity'>;
  /** The path at which the container was last seen, which changes when it is renamed. */
  private lastPath: string;
  private nextCopyAt = 0;
  /** Whether the link count can show a deletion. Some filesystems give every file a count of 0. */
  private readonly countsLinks: boolean;

  constructor(private readonly container: WatchedContainer) {
    this.lastPath = container.path;
    this.countsLinks = fstatSync(this.fd).nlink > 0;
  }

  private get fd(): number {
    return this.container.source.hostFd;
  }

  /** What has changed in the volume's status since it was mounted. */
  findings(): Findings {
    const { stopped } = diskState(this.container.source.disk);
    if (stopped === 'cut' || stopped === 'rewritten') return { containerFault: stopped };
    return {
      containerFault: this.fault,
      keptAs: this.keptAs,
      ...this.copy,
    };
  }

  /**
   * Looks once, and keeps a copy if the container has lost its name. Calls must not overlap. With `isLast`, a copy that
   * has just failed is tried again at once. Throws if the host does not say what has become of the file.
   */
  async look(isLast = false): Promise<void> {
    const { source, path } = this.container;
    await inspectContainer(source.disk);
    const status = await promisify(fstat)(this.fd);
    const name = await this.presentName(status);
    const other = await this.statusAt(path);
    const isDisplaced = other?.isFile() === true && !isSameFile(other, status);
    const isNameless = (this.countsLinks && status.nlink === 0) || STAND_IN_NAME.test(basename(name ?? ''));
    if (name && !isNameless) this.lastPath = name;
    // An unrelated file may take the name of one that was moved. Another copy of this volume there is a replacement.
    const isReplaced = isDisplaced && (isNameless || this.fault !== undefined || (await this.hasTwinAt(path)));
    if (!isNameless && !isReplaced && !this.fault) return;
    if (!isNameless && name === path) {
      this.fault = undefined;
      this.keptAs = undefined;
      return;
    }
    this.fault ??= isReplaced ? 'replaced' : 'deleted';
    this.keptAs = isNameless ? undefined : name;
    if (!this.keptAs && (isLast || performance.now() >= this.nextCopyAt)) await this.keep(status);
  }

  /** Returns the container's current path, or undefined if that name was deleted, even if a hard link remains. */
  private async presentName(status: Stats): Promise<string | undefined> {
    const link = await readlink(`/proc/self/fd/${this.fd}`);
    if (!link.endsWith(' (deleted)')) return link;
    // A share also marks a name so when it has merely dropped it from its cache.
    for (const name of [link, link.slice(0, -' (deleted)'.length)]) {
      if (isSameFile(await this.statusAt(name), status)) return name;
    }
    return undefined;
  }

  private async statusAt(path: string): Promise<Stats | undefined> {
    // A path that cannot be followed counts as one with no file.
    return this.container.isInVolume(path) ? undefined : stat(path).catch(logFailure('looking for the container'));
  }

  private async hasTwinAt(path: string): Promise<boolean> {
    const file = await open(path, 'r');
    try {
      return (await saltOf(file.fd)).equals(await saltOf(this.fd));
    } finally {
      await file.close();
    }
  }

  private async keep(status: Stats): Promise<void> {
    const { source, amongKeyfiles, holdsWork, isInVolume } = this.container;
    const { disk, hostFd: earlier } = source;
    const { stopped } = diskState(disk);
    if (!holdsWork() || stopped === 'cut' || stopped === 'rewritten') return;
    const copy = await keepCopy({ disk, path: this.lastPath, status, hidden: amongKeyfiles, isInVolume });
    if (!copy) {
      noteMoveFailed(disk);
      this.nextCopyAt = performance.now() + COPY_RETRY_MILLISECONDS;
      return;
    }
    source.hostFd = copy.fd;
    this.copy = { realPath: copy.path, hostIdentity: identityOf(fstatSync(copy.fd, { bigint: true })) };
    this.keptAs = copy.path;
    this.lastPath = copy.path;
    await promisify(close)(earlier);
  }
}
