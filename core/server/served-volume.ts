// One mounted volume, from its start to the end of the process.
import { closeSync } from 'node:fs';
import { diskState, flushDisk, type DiskHandle } from '../../native/addon/disk';
import { release } from '../../native/addon/load';
import { CofferError, errnoOf, reasonOf } from '../base/errors';
import type { Notice } from '../base/operation';
import { deviceIsGone, deviceTraffic } from '../os/devices';
import { hostRunsLow } from '../os/sparse';
import { callServer } from '../slots/control';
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
import type { ControlHandlers } from './control-server';
import { Listeners } from './listeners';

const REMOVABLE_FLUSH_MILLISECONDS = 1000;
const MOUNT_CHECK_MILLISECONDS = 1000;
const SPACE_CHECK_MILLISECONDS = 2000;

export class ServedVolume {
  private attachment: Attachment;
  private queue: Promise<unknown> = Promise.resolve();
  private ended = false;
  private hostLow = false;
  private looking = false;
  private listeners?: Listeners;
  private readonly disk: DiskHandle;

  constructor(
    private readonly spec: ServerSpec,
    private readonly source: Source,
  ) {
    this.disk = source.disk;
    this.attachment = new Attachment(spec, source, spec.record.id);
  }

  async start(): Promise<StartOutcome> {
    await this.attachWith(this.attachment);
    const { slot, removable, readOnly } = this.spec.facts;
    if (this.spec.sparse && !readOnly) await this.watchSpace();
    if (this.hostLow) this.attachment.notices.push({ code: 'host-low', details: { drive: slotLabel(slot) } });
    this.listeners = this.listen();
    this.attachment.markAttached();
    announceSlot(slot);
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => void this.terminate());
    if (removable && !readOnly) this.flushSoon();
    if (this.spec.options.endsWithMount) setInterval(() => this.endIfUnmounted(), MOUNT_CHECK_MILLISECONDS);
    return { volume: this.status(), notices: this.attachment.notices };
  }

  private listen(): Listeners {
    const handlers: ControlHandlers = {
      status: async () => this.status(),
      flush: () => this.inTurn(() => this.flush()).then(() => null),
      dismount: ({ force, recovered }) => this.inTurn(() => this.dismount(force, recovered)),
      check: ({ repair, id }) => this.inTurn(() => this.check(repair, id)),
    };
    return new Listeners({
      slot: this.spec.facts.slot,
      currentRecord: () => this.attachment.record,
      handlers,
      onIdle: () => this.exitIfEnded(),
    });
  }

  /** Without force: a bind mount or a service's own namespace may still be using it. */
  private endIfUnmounted(): void {
    if (this.attachment.directory || this.looking) return;
    this.looking = true;
    void this.inTurn(async () => this.attachment.directory ?? this.dismount(false))
      .catch(() => {})
      .then(() => ((this.looking = false), this.exitIfEnded()));
  }

  private async attachWith(attachment: Attachment): Promise<void> {
    await attach(attachment);
    // Someone unmounted it by hand, or from a file manager, and expects the volume to be locked.
    void attachment.builtIn?.unmounted.then(() =>
      this.inTurn(async () => {
        if (attachment === this.attachment && !attachment.released) this.dismountUnasked();
      }).catch(() => {}),
    );
  }

  private status(): MountedVolume {
    const { facts } = this.attachment.spec;
    const { record, directory, filesystem, builtIn, mappedNode } = this.attachment;
    const { bytesRead, bytesWritten, hostError, damagePrevented } = diskState(this.disk);
    const status: MountedVolume = {
      ...facts,
      device: record.device ?? record.nbdSocket,
      directory,
      filesystem,
      protection: damagePrevented ? 'triggered' : facts.protection,
      ...(mappedNode ? deviceTraffic(mappedNode) : { bytesRead, bytesWritten }),
      hostError,
      hostGone: facts.hostIsDevice && deviceIsGone(facts.hostIdentity),
      filesystemDamaged: builtIn?.damaged ?? false,
      serverPid: process.pid,
      hostLow: this.hostLow,
    };
    this.listeners?.publish(status);
    return status;
  }

  private async watchSpace(): Promise<void> {
    if (this.ended) return;
    this.hostLow = await hostRunsLow(this.source.hostFd).catch(() => false);
    setTimeout(() => void this.watchSpace(), SPACE_CHECK_MILLISECONDS);
  }

  private inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.queue.then(() => {
      if (this.ended) throw new CofferError('not-mounted');
      return work();
    });
    this.queue = result.catch(() => {});
    return result;
  }

  private async flush(): Promise<void> {
    await this.attachment.flush();
    await flushDisk(this.disk);
  }

  private flushSoon(): void {
    const next = (): void => this.flushSoon();
    setTimeout(() => void this.inTurn(() => this.flush()).then(next, next), REMOVABLE_FLUSH_MILLISECONDS);
  }

  private async dismount(force: boolean, recovered = false): Promise<Notice[]> {
    if (force) await this.dismountInner();
    await this.attachment.release(force, recovered);
    return this.end();
  }

  /** At shutdown every server is signalled at once, and those whose containers lie here need this one until they end. */
  private async dismountInner(): Promise<void> {
    const inner = volumesInside(this.status(), await listSlots());
    await Promise.allSettled(inner.map(({ slot }) => callServer(slot, 'dismount', { force: true })));
  }

  private dismountUnasked(): void {
    void this.inTurn(() => this.dismount(true))
      .catch(() => {})
      .then(() => this.exitIfEnded());
  }

  /** Ends even if its guard has gone, since a shutdown is waiting. The slot then shows as lost, with its data saved. */
  private async terminate(): Promise<void> {
    await this.inTurn(() => this.dismount(true))
      .catch(() => this.inTurn(() => this.flush()))
      .catch(() => {});
    process.exit(this.ended ? 0 : 1);
  }

  /** The slot is freed last, so whoever sees it free can open the container at once. */
  private async end(): Promise<Notice[]> {
    const { facts, timestamps } = this.spec;
    const { hostError, damagePrevented } = diskState(this.disk);
    const { unsaved } = this.attachment;
    let failure = facts.readOnly ? undefined : (hostError ?? (damagePrevented ? undefined : unsaved));
    await flushDisk(this.disk).catch((error: unknown) => (failure ??= errnoOf(error) ?? reasonOf(error)));
    this.ended = true;
    release(this.disk);
    if (this.source.keys) release(this.source.keys);
    if (timestamps) applyTimestamps(this.source.hostFd, timestamps);
    closeSync(this.source.hostFd);
    this.listeners?.retire();
    removeLeftovers(facts.slot, this.attachment.record);
    removeSlotFolder(facts.slot);
    const drive = slotLabel(facts.slot);
    if (failure) throw new CofferError('dismounted-unsaved', { drive, reason: failure });
    if (damagePrevented && unsaved) throw new CofferError('dismounted-protected', { drive });
    return damagePrevented ? [{ code: 'writes-refused', details: { drive } }] : [];
  }

  private exitIfEnded(): void {
    if (this.ended) process.exit(0);
  }

  private async check(repair: boolean, id: string): Promise<CheckResult> {
    const next = new Attachment(this.spec, this.source, id);
    let checker;
    try {
      // At once: a guard that nobody calls gives up after a minute.
      if (next.record.guarded) next.guard();
      checker = findChecker(next.probe(), repair);
      await this.attachment.release(false, false);
    } catch (error) {
      next.hangUp();
      throw error;
    }
    this.attachment = next;
    writeRecord(this.spec.facts.slot, next.record);
    try {
      return await checkDisk(this.disk, checker, repair);
    } finally {
      await this.attachWith(next).then(
        () => next.markAttached(),
        () => this.end(),
      );
    }
  }
}
