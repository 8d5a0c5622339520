// Watches the process of fuse2fs or ntfs-3g. Asking its mount instead could block while a write waits for room on the
// host.
import { waitUntil } from '../base/wait';
import { isMountPoint, listKernelFolder, mountTable, processHasEnded, readKernelFile } from '../os/kernel';
import type { Attachment } from './attachment';

const EXIT_MILLISECONDS = 1000;

/**
 * Finds the process ID of the ntfs-3g daemon that the guard (the volume's root process) started. Returns undefined if
 * there is none, or if /proc hides root's processes.
 */
function findGuardsDriver({ record: { device, directory } }: Attachment): number | undefined {
  if (!device || !mountTable().some(({ point, type }) => point === directory && type === 'fuseblk')) return undefined;
  const pid = listKernelFolder('/proc').find((name) => {
    if (!/^\d+$/.test(name) || readKernelFile(`/proc/${name}/comm`).trim() !== 'ntfs-3g') return false;
    return readKernelFile(`/proc/${name}/cmdline`).split('\0').includes(device);
  });
  return pid === undefined ? undefined : Number(pid);
}

/** Tells whether the fuse2fs or ntfs-3g process behind a mount has ended when it should not have. */
export class DriverWatch {
  private readonly pid?: number;
  private died = false;
  private releasing = false;

  /** Starts watching the driver of `attachment`, which must already be mounted. */
  constructor(private readonly attachment: Attachment) {
    this.pid = attachment.driver?.pid ?? findGuardsDriver(attachment);
  }

  /**
   * Whether the driver has crashed or been killed. A driver ends by itself only once its mount has gone, or when a
   * forced dismount sends it SIGTERM.
   */
  hasDied(): boolean {
    const { driver, record, released } = this.attachment;
    if (this.died || this.pid === undefined) return this.died;
    const wasKilled = ![undefined, null, 'SIGTERM'].includes(driver?.signalCode);
    const shouldRun = !this.releasing && !released;
    this.died = wasKilled || (shouldRun && processHasEnded(this.pid) && isMountPoint(record.directory ?? ''));
    return this.died;
  }

  /** After the release: whether the driver is known to have closed its filesystem. */
  async hasClosedFilesystem(wasForced: boolean): Promise<boolean> {
    const { driver } = this.attachment;
    if (driver) return driver.exitCode === 0;
    // With force, the guard may have taken the device away from under its driver.
    if (wasForced || this.pid === undefined) return false;
    return waitUntil(() => processHasEnded(this.pid), EXIT_MILLISECONDS);
  }

  /** Runs `release`, during which the driver is meant to end. */
  async during(release: () => Promise<void>): Promise<void> {
    this.hasDied();
    this.releasing = true;
    try {
      await release();
    } finally {
      this.releasing = false;
    }
  }
}
