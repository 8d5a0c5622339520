// Giving a volume's headers a new size, and clearing away what a resize has left behind the volume's end.
//
// While a volume is resized, its host is larger than one of its two sizes. A note in the host's last 128 KiB says
// which: once the primary header has that size, all that lies behind the volume may go.
import { ftruncateSync } from 'node:fs';
import { withFileErrors } from '../base/errors';
import { withSecret } from '../base/secret';
import { readBytes } from '../filesystem/bytes';
import { finishPendingJournal } from '../filesystem/journal/pending';
import { encodeHeader } from '../format/header';
import {
  GROUP_BYTES,
  normalDataArea,
  OVERHEAD_BYTES,
  roundDown,
  HEADER_AREA_BYTES,
  UNIT_BYTES,
  type Extent,
} from '../format/layout';
import { blockDeviceOf, withDisk } from './disk';
import { volumeEnd } from './extent';
import { fillWithNoise } from './fill';
import type { OpenedHeader } from './header-search';
import { sealHeaders, writeHeader } from './header-writing';
import { readIfPossible, type Host } from './host';

const NOTE_MAGIC = Buffer.from('COFFER RESIZE 1\0');
/** The note's offset from the start of the spare (embedded backup) headers. */
const NOTE_OFFSET = 2048;

/** A volume that the gate has opened for writing. */
export interface WritableVolume {
  host: Host;
  opened: OpenedHeader;
}

const hostEnd = (host: Host): number => roundDown(host.size, UNIT_BYTES);
const noteArea = (host: Host): { start: number; size: number } => ({
  start: hostEnd(host) - GROUP_BYTES + NOTE_OFFSET,
  size: UNIT_BYTES,
});

function noteFor(dataSize: number): Buffer {
  const note = Buffer.concat([NOTE_MAGIC], UNIT_BYTES);
  note.writeBigUInt64LE(BigInt(dataSize), NOTE_MAGIC.length);
  return note;
}

/** Notes that the host's end is of no use to this volume as long as its header has `dataSize`. */
export async function noteExcessBehind({ host, opened }: WritableVolume, dataSize: number): Promise<void> {
  await withDisk(host, opened, noteArea(host), (disk) => blockDeviceOf(disk).write(noteFor(dataSize), 0));
  await host.flush();
}

/** Whether the host goes on behind the volume only because a resize was interrupted. */
export async function hasExcessTail({ host, opened }: WritableVolume): Promise<boolean> {
  if (opened.kind !== 'normal' || opened.header.legacy || hostEnd(host) <= volumeEnd(opened)) return false;
  const area = noteArea(host);
  if (!readIfPossible(host, area.size, area.start)) return false;
  const note = await withDisk(host, opened, { ...area, readOnly: true }, (disk) =>
    readBytes(blockDeviceOf(disk), 0, area.size),
  );
  return note.equals(noteFor(opened.header.dataSize));
}

/**
 * Removes what lies behind the volume's end. It overwrites the old spare headers at the host's end, which would go on
 * opening with today's passwords, and truncates a container file. Throws the host's I/O errors.
 */
export async function dropTail({ host, opened }: WritableVolume): Promise<void> {
  const end = volumeEnd(opened);
  const start = Math.max(hostEnd(host) - GROUP_BYTES, end);
  if (start >= hostEnd(host)) return;
  await fillWithNoise(host, { start, size: hostEnd(host) - start });
  await host.flush();
  if (!host.isDevice) await withFileErrors(host.path, () => ftruncateSync(host.fd, end));
  await host.flush();
}

/**
 * Rolls back an expansion that was never committed, or finishes a shrink that was. Both spare headers return to the
 * volume's end. Throws the host's I/O errors.
 */
export async function removeExcessTail(volume: WritableVolume): Promise<void> {
  const { host, opened } = volume;
  const end = volumeEnd(opened);
  const hiddenArea = host.read(HEADER_AREA_BYTES, hostEnd(host) - HEADER_AREA_BYTES);
  const [spare] = await sealHeaders(opened.header, opened.masterKeys, 1, opened, {});
  host.write(spare, end - GROUP_BYTES);
  await host.flush();
  host.write(hiddenArea, end - HEADER_AREA_BYTES);
  await host.flush();
  await dropTail(volume);
}

/** Gives both headers `dataSize`, the primary one last, and updates `opened`. The host is large enough already. */
export async function setVolumeSize(volume: WritableVolume, dataSize: number, entropy?: Uint8Array): Promise<void> {
  const { host, opened } = volume;
  const end = dataSize + OVERHEAD_BYTES;
  const isShrinking = end < hostEnd(host);
  const fields = { ...opened.header, dataSize, encryptedSize: dataSize };
  const [primary, spare] = await sealHeaders(fields, opened.masterKeys, 2, { ...opened, entropy }, {});
  if (isShrinking) {
    await fillWithNoise(host, { start: end - GROUP_BYTES, size: GROUP_BYTES });
    // After the smallest shrink, the note lies within the new spare header areas, where it does no harm.
    await noteExcessBehind(volume, dataSize);
  }
  host.write(spare, end - GROUP_BYTES);
  await host.flush();
  await writeHeader(host, 'normal', 'primary', primary);
  opened.header = fields;
  await withSecret(encodeHeader(fields, opened.masterKeys), (plaintext) => opened.plaintext.set(plaintext));
  if (isShrinking) return;
  // The note is erased. Otherwise, if another program restored a header from an old backup, the new space would be cut
  // off.
  await fillWithNoise(host, noteArea(host));
  await host.flush();
}

/** The data area as far as a pending journal may reach. A resize's may lie behind the size that the header has. */
export function journalAreaOf({ host, opened }: WritableVolume): Extent {
  const { start, dataSize } = opened.header;
  const fillsHost = opened.kind === 'normal' && start === GROUP_BYTES;
  return { start, size: fillsHost ? Math.max(normalDataArea(hostEnd(host)).size, dataSize) : dataSize };
}

/**
 * Replays the journal in which a resize or a repair has committed its changes to the filesystem, and gives the headers
 * the new size that it names. Does nothing if there is no journal. Throws 'journal-damaged'.
 */
export async function finishVolumeJournal(volume: WritableVolume, entropy?: Uint8Array): Promise<void> {
  const { host, opened } = volume;
  await withDisk(host, opened, journalAreaOf(volume), (disk) =>
    finishPendingJournal(blockDeviceOf(disk), host.flush, async ({ volumeSize }) => {
      if (volumeSize > 0) await setVolumeSize(volume, volumeSize, entropy);
    }),
  );
}
