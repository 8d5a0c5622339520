// One mounted volume, from its start to the end of the process. The guard is the root process that sets up the volume's
// devices and mounts. A hold is a write that waits because the host's disk is full.
import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import {
  allowHolds,
  diskState,
  endHoldsOnSignal,
  flushDisk,
  isHolding,
  type DiskHandle,
} from '../../native/addon/disk';
import { release } from '../../native/addon/load';
import { debugLog, logFailure } from '../base/debug-log';
import { CofferError, hasCode, toFailure } from '../base/errors';
import type { Notice } from '../base/operation';
import { SerialQueue } from '../base/queue';
import { deviceIsGone, deviceTraffic } from '../os/devices';
import { isWithin } from '../os/kernel';
import { hostRunsLow } from '../os/sparse';
import { callServer } from '../slots/control';
import { leaveEjectReport, type EjectReport } from '../slots/eject-reports';
import { listSlots } from '../slots/list';
import { slotLabel } from '../slots/names';
import { volumesInside } from '../slots/nesting';
import type { ServerSpec, StartOutcome } from '../slots/server-spec';
import { announceSlot, removeSlotFolder, writeRecord } from '../slots/slot-folder';
import type { CheckResult, MountedVolume } from '../slots/state';
import { removeLeftovers } from '../slots/teardown';
import { applyTimestamps } from '../volume/timestamps';
import { attach } from './attach';
import { Attachment, type Source } from './attachment';
import { checkDisk, findChecker } from './checker';
import { ContainerWatch } from './container-watch';
import type { ControlHandlers } from './control-server';
import { dismountOutcome, type Ending } from './dismount-outcome';
import { DriverWatch } from './driver-watch';
import { Listeners } from './listeners';
import { clearNtfsMark } from './ntfs-mark';
import { setRoomAside } from './reserve';

const REMOVABLE_FLUSH_MILLISECONDS = 1000;
const MOUNT_CHECK_MILLISECONDS = 1000;
const WATCH_MILLISECONDS = 1000;

/** Attaches one volume, answers the requests about it one at a time, and ends the process after its dismount. */
export class ServedVolume {
  private attachment: Attachment;
  private readonly queue = new SerialQueue();
  private ended = false;
  private hostLow = false;
  private isEndingUnmounted = false;
  private listeners?: Listeners;
  private driver?: DriverWatch;
  /** Watches the container file. It is absent if the host is a device. */
  private readonly container?: ContainerWatch;
  /** Set once dm-crypt has had the container for writing. */
  private kernelWrites = false;
  /** Absent once the volume is being closed. */
  private watchTimer?: NodeJS.Timeout;
  private readonly containerChecks = new SerialQueue();
  private forcedDismounts = 0;
  private outcome?: Ending;
  private readonly disk: DiskHandle;

  constructor(
    private readonly spec: ServerSpec,
    private readonly source: Source,
  ) {
    this.disk = source.disk;
    this.attachment = new Attachment(spec, source, spec.record.id);
    if (spec.facts.hostIsDevice) return;
    this.container = new ContainerWatch({
      source,
      path: spec.facts.realPath,
      amongKeyfiles: spec.amongKeyfiles === true,
      // dm-crypt goes on writing to the old file, so its copy has to wait for the dismount.
      holdsWork: () => this.wasWritten() && (!this.kernelWrites || !this.watchTimer),
      isInVolume: (path) => this.attachment.mountPoints().some((point) => isWithin(path, point)),
    });
  }

  /** Attaches the volume and starts answering on its sockets. Throws 'host-full', or what `attach` throws. */
  async start(): Promise<StartOutcome> {
    this.keepWatching();
    const { slot, removable, readOnly, realPath } = this.spec.facts;
    // Without a reserve, writes are merely held sooner.
    if (this.spec.sparse && !readOnly) {
      await setRoomAside(this.disk, realPath).catch(logFailure('reserving room on the host'));
    }
    await this.attachOrRefuseIfFull();
    await this.checkContainer();
    if (this.hostLow) this.attachment.notices.push({ code: 'host-low', details: { drive: slotLabel(slot) } });
    this.listeners = this.listen();
    this.attachment.markAttached();
    announceSlot(slot);
    for (const signal of ['SIGTERM', 'SIGINT'] as const) {
      process.on(signal, () => {
        void this.terminate();
      });
    }
    for (const signal of ['SIGTERM', 'SIGINT', 'SIGURG'] as const) endHoldsOnSignal(constants.signals[signal]);
    if (removable && !readOnly) this.flushSoon();
    const { endsWithMount, showsInFileManager } = this.spec.options;
    const canBeEjected = showsInFileManager && this.attachment.directory !== undefined;
    if (endsWithMount || canBeEjected) setInterval(() => this.endIfUnmounted(), MOUNT_CHECK_MILLISECONDS);
    return { volume: this.status(), notices: this.attachment.notices };
  }

  /**
   * Attaches the volume, and throws 'host-full' if a write finds no room. Holds are allowed only afterwards, since
   * nobody could see or end one during the mount.
   */
  private async attachOrRefuseIfFull(): Promise<void> {
    const full = new CofferError('host-full', { path: this.spec.facts.path });
    const foundNoRoom = (): boolean => diskState(this.disk).stopped === 'full';
    try {
      await this.attachWith(this.attachment);
    } catch (error) {
      throw foundNoRoom() ? full : error;
    }
    allowHolds(true);
    if (!foundNoRoom()) return;
    await this.attachment.release(true, false);
    this.attachment.note({ userMounts: [] });
    throw full;
  }

  private listen(): Listeners {
    const handlers: ControlHandlers = {
      status: async () => this.status(),
      flush: () => this.enqueue(() => this.flush()).then(() => null),
      dismount: ({ force, recovered }) =>
        force ? this.dismountByForce(recovered) : this.enqueue(() => this.dismount(false, recovered)),
      check: ({ repair, id }) => this.enqueue(() => this.check(repair, id)),
    };
    return new Listeners({
      slot: this.spec.facts.slot,
      currentRecord: () => this.attachment.record,
      handlers,
      onIdle: () => this.exitIfEnded(),
    });
  }

  /** Dismounts once the last mount point has gone. It uses no force, as another namespace may still use the volume. */
  private endIfUnmounted(): void {
    if (this.attachment.directory || this.isEndingUnmounted) return;
    this.isEndingUnmounted = true;
    void this.enqueue(async () => this.attachment.directory ?? this.dismountUnasked(false))
      .catch(logFailure('dismounting after the last unmount'))
      .then(() => {
        this.isEndingUnmounted = false;
        this.exitIfEnded();
      });
  }

  private async attachWith(attachment: Attachment): Promise<void> {
    await attach(attachment);
    this.driver = new DriverWatch(attachment);
    this.kernelWrites ||= attachment.mappedNode !== undefined && !attachment.spec.facts.readOnly;
    // Someone unmounted it by hand, or from a file manager, and expects the volume to be locked.
    void attachment.builtIn?.unmounted.then(() =>
      this.enqueue(async () => {
        if (attachment === this.attachment && !attachment.released) this.dismountAfterUnmount();
      }).catch(logFailure('dismounting after an unmount by hand')),
    );
  }

  private status(): MountedVolume {
    const { facts } = this.attachment.spec;
    const { record, directory, filesystem, builtIn, mappedNode } = this.attachment;
    const { bytesRead, bytesWritten, hostError, damagePrevented } = diskState(this.disk);
    const findings = this.container?.findings();
    const status: MountedVolume = {
      ...facts,
      ...findings,
      device: record.device ?? record.nbdSocket,
      directory,
      filesystem,
      protection: damagePrevented ? 'triggered' : facts.protection,
      ...(mappedNode ? deviceTraffic(mappedNode) : { bytesRead, bytesWritten }),
      hostError: findings?.containerFault ? 'ESTALE' : hostError,
      hostFull: isHolding(),
      driverDied: this.driver?.hasDied() ?? false,
      hostGone: facts.hostIsDevice && deviceIsGone(facts.hostIdentity),
      filesystemDamaged: builtIn?.damaged ?? false,
      serverPid: process.pid,
      hostLow: this.hostLow,
    };
    this.listeners?.publish(status);
    return status;
  }

  private wasWritten(): boolean {
    return this.kernelWrites || diskState(this.disk).bytesWritten > 0;
  }

  /** Brings what is known of the container up to date. One check runs at a time. */
  private checkContainer(isLast = false): Promise<void> {
    const checkNow = async (): Promise<void> => {
      if (!this.container) return;
      // A host that does not answer this fails the volume's own reads and writes too, and is reported through those.
      await this.container.look(isLast).catch(logFailure('checking the container'));
      if (this.spec.sparse && !this.attachment.spec.facts.readOnly) {
        const isLow = await hostRunsLow(this.source.hostFd).catch(logFailure('measuring the free space'));
        this.hostLow = isLow === true;
      }
    };
    return this.containerChecks.run(checkNow);
  }

  private keepWatching(): void {
    const timer = setTimeout(async () => {
      await this.checkContainer();
      if (this.watchTimer !== timer) return;
      this.status();
      this.keepWatching();
    }, WATCH_MILLISECONDS);
    this.watchTimer = timer;
  }

  private async stopWatching(): Promise<void> {
    clearTimeout(this.watchTimer);
    this.watchTimer = undefined;
    await this.checkContainer(true);
  }

  private enqueue<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.queue.run(() => {
      if (this.ended) throw new CofferError('not-mounted');
      return work();
    });
  }

  private async flush(): Promise<void> {
    await this.attachment.flush();
    await flushDisk(this.disk);
  }

  private flushSoon(): void {
    const next = (): void => this.flushSoon();
    setTimeout(() => {
      void this.enqueue(() => this.flush())
        .catch(logFailure('flushing a removable volume'))
        .then(next);
    }, REMOVABLE_FLUSH_MILLISECONDS);
  }

  private async dismount(force: boolean, recovered = false): Promise<Notice[]> {
    if (force) await this.dismountInner();
    await this.releaseAttachment(force, recovered);
    return this.end();
  }

  /** Ends all holds and then queues a forced dismount. A request ahead in the queue may itself be waiting in a hold. */
  private async dismountByForce(recovered?: boolean): Promise<Notice[]> {
    this.forcedDismounts++;
    allowHolds(false);
    try {
      return await this.enqueue(() => this.dismount(true, recovered));
    } catch (error) {
      // An earlier dismount has ended the volume, and may have lost what this one dropped.
      if (this.outcome && hasCode(error, 'not-mounted')) return dismountOutcome(this.outcome);
      throw error;
    } finally {
      this.forcedDismounts--;
      allowHolds(this.forcedDismounts === 0);
    }
  }

  private async releaseAttachment(force: boolean, recovered: boolean): Promise<void> {
    const { attachment, driver } = this;
    const release = (): Promise<void> => attachment.release(force, recovered);
    await (driver ? driver.during(release) : release());
    if (!attachment.hasNtfsMark || !driver || driver.hasDied()) return;
    const wasClosed = await driver.hasClosedFilesystem(force);
    // A failed write is kept in the disk's state, and the dismount reports it from there.
    await clearNtfsMark(attachment, wasClosed).catch(logFailure("clearing NTFS's dirty flag"));
  }

  /**
   * Dismounts by force the volumes whose containers lie in this one. At shutdown every server is signalled at once, and
   * those volumes need this one until they have ended.
   */
  private async dismountInner(): Promise<void> {
    const inner = volumesInside(this.status(), await listSlots());
    await Promise.allSettled(inner.map(({ slot }) => callServer(slot, 'dismount', { force: true })));
  }

  /** Nobody waits for the answer of this dismount, so the window is left a report if it has mounted the volume. */
  private async dismountUnasked(force: boolean): Promise<void> {
    const report: EjectReport = { notices: [] };
    try {
      report.notices = await this.dismount(force);
    } catch (error) {
      if (!this.ended) throw error;
      report.failure = toFailure(error);
    }
    if (this.spec.options.showsInFileManager) leaveEjectReport(report);
  }

  private dismountAfterUnmount(): void {
    void this.enqueue(() => this.dismountUnasked(true))
      .catch(logFailure('dismounting by itself'))
      .then(() => this.exitIfEnded());
  }

  /**
   * Dismounts by force and exits. If the dismount fails, as when the guard has gone, it flushes and exits anyway, since
   * a shutdown is waiting. The slot then shows as lost.
   */
  private async terminate(): Promise<void> {
    await this.enqueue(() => this.dismount(true))
      .catch((error: unknown) => {
        debugLog('dismounting on a signal', error);
        return this.enqueue(() => this.flush());
      })
      .catch(logFailure('flushing on a signal'));
    process.exit(this.ended ? 0 : 1);
  }

  /**
   * Flushes and closes the disk, and frees the slot last, so that whoever sees it free can open the container at once.
   * Returns the dismount's notices, or throws a 'dismounted-' error if data was lost.
   */
  private async end(): Promise<Notice[]> {
    const { facts, timestamps } = this.spec;
    // A failure is kept in the disk's state, which is read below.
    await flushDisk(this.disk).catch(logFailure('flushing for the last time'));
    await this.stopWatching();
    const { unsaved } = this.attachment;
    this.outcome = { volume: this.status(), disk: diskState(this.disk), wasWritten: this.wasWritten(), unsaved };
    if (timestamps) applyTimestamps(this.source.hostFd, timestamps);
    this.ended = true;
    release(this.disk);
    if (this.source.keys) release(this.source.keys);
    closeSync(this.source.hostFd);
    this.listeners?.retire();
    removeLeftovers(facts.slot, this.attachment.record);
    removeSlotFolder(facts.slot);
    return dismountOutcome(this.outcome);
  }

  private exitIfEnded(): void {
    if (this.ended) process.exit(0);
  }

  private async check(repair: boolean, id: string): Promise<CheckResult> {
    const next = new Attachment(this.spec, this.source, id);
    let checker;
    try {
      // Connect to the new guard now, because it ends if nobody calls it within a minute.
      if (next.record.guarded) next.guard();
      checker = findChecker(next.probe(), repair);
      await this.releaseAttachment(false, false);
    } catch (error) {
      next.disconnectGuard();
      throw error;
    }
    this.attachment = next;
    writeRecord(this.spec.facts.slot, next.record);
    try {
      return await checkDisk(this.disk, checker, repair);
    } finally {
      await this.attachWith(next).then(
        () => next.markAttached(),
        (error: unknown) => {
          debugLog('mounting again after a check', error);
          return this.end();
        },
      );
    }
  }
}
