// Checking a whole volume: both headers, the filesystem and every sector. Nothing is changed.
import type { DiskHandle } from '../../native/addon/disk';
import { dropCache } from '../../native/addon/files';
import { debugLog } from '../base/debug-log';
import { CofferError, hasCode, type Details } from '../base/errors';
import type { Operation } from '../base/operation';
import { openFiles, recognizeFilesystem } from '../files/open';
import { Pace } from '../files/pacing';
import { listPaths, losesData } from '../files/problems';
import { Scanner } from '../files/scan';
import { withFilesystemDisk } from '../files/volume-files';
import { withBadSectorsBlank } from '../filesystem/bad-sectors';
import type { BlockDevice } from '../filesystem/block-device';
import { MIB } from '../filesystem/bytes';
import { hasPendingJournal } from '../filesystem/journal/pending';
import { probeFilesystem } from '../filesystem/probe';
import { intersectRanges, unionOf, type Range } from '../filesystem/ranges';
import type { Credentials } from '../format/credentials';
import { headerOffset, roundDown, UNIT_BYTES } from '../format/layout';
import { describeBadSectors, readAroundBadSectors } from '../rewrite/bad-sectors';
import { blockDeviceOf } from '../volume/disk';
import { missingDataBytes } from '../volume/extent';
import { openVolume, type Volume } from '../volume/gate';
import { holdsOwnHeader, sparePlaces } from '../volume/header-places';
import { inspectFilesystem } from '../volume/health';
import type { Finding, FindingCode } from './findings';

export interface CheckRequest {
  path: string;
  credentials: Credentials;
  partition?: number;
}

export interface VolumeCheck {
  path: string;
  /** How many bytes of the host were read. */
  bytes: number;
  /** Empty for a sound volume. */
  findings: Finding[];
}

const READ_BYTES = 4 * MIB;

const finding = (code: FindingCode, details: Details = {}): Finding => ({ code, details });

async function checkHeaders(volume: Volume): Promise<Finding[]> {
  const { host, opened } = volume;
  const missing = missingDataBytes(opened, host);
  const findings = missing > 0 ? [finding('cut-short', { missing })] : [];
  // TrueCrypt 5 had no spare header.
  if (opened.header.legacy) return findings;
  if (opened.copy === 'backup' && !(await holdsOwnHeader(volume, headerOffset(opened.kind, 'primary', host.size)))) {
    return [...findings, finding('primary-header-lost')];
  }
  for (const offset of await sparePlaces(volume)) if (await holdsOwnHeader(volume, offset)) return findings;
  return missing > 0 ? findings : [finding('spare-header-lost')];
}

async function checkSectors(volume: Volume): Promise<Finding[]> {
  const { host, area, operation } = volume;
  const size = roundDown(host.size, UNIT_BYTES);
  const pace = new Pace(operation, 'reading', size);
  const buffer = Buffer.allocUnsafe(READ_BYTES);
  const bad: Range[] = [];
  // The kernel's cache would answer for sectors that the disk has lost.
  dropCache(host.fd, 0, host.size);
  for (let offset = 0; offset < size; offset += READ_BYTES) {
    const piece = buffer.subarray(0, size - offset);
    bad.push(...(await readAroundBadSectors(host, piece, offset)));
    await pace.advance(piece.length);
  }
  if (bad.length === 0) return [];
  const inData = intersectRanges(unionOf(bad), [{ start: area.start, end: area.start + area.size }]);
  const offsets = inData.map(({ start, end }) => ({ start: start - area.start, end: end - area.start }));
  const details = await volume.withDisk((disk) =>
    describeBadSectors(host, unionOf(bad), { device: blockDeviceOf(disk), offsets }, operation),
  );
  return [finding('bad-sectors', details)];
}

/** The filesystem's condition according to its own checker. A failure to read it counts as damage. */
async function checkCondition(disk: DiskHandle, operation: Operation): Promise<Finding[]> {
  try {
    const { condition } = await inspectFilesystem(disk, 'full', operation);
    return condition ? [finding(condition)] : [];
  } catch (error) {
    operation.signal?.throwIfAborted();
    debugLog('checking a filesystem', error);
    if (!(error instanceof CofferError) || hasCode(error, 'io-error')) return [finding('filesystem-damaged')];
    return [finding('checker-unavailable')];
  }
}

/** Looks through every folder, which finds damage that needs no checker. */
async function checkFolders(device: BlockDevice, operation: Operation): Promise<Finding[]> {
  try {
    await using files = await openFiles(device, operation);
    const scanner = new Scanner(files, new Pace(operation, 'listing'));
    await scanner.all();
    const paths = scanner.problems.filter(losesData).map(({ path }) => `/${path}`);
    return paths.length > 0 ? [finding('files-unreadable', { files: listPaths(paths) })] : [];
  } catch (error) {
    if (hasCode(error, 'files-unsupported')) return [];
    if (hasCode(error, 'filesystem-damaged', 'program-failed')) return [finding('filesystem-damaged')];
    throw error;
  }
}

function checkFilesystem(volume: Volume, partition?: number): Promise<Finding[]> {
  const { operation } = volume;
  return withFilesystemDisk(volume, partition, async (disk) => {
    const device = blockDeviceOf(disk);
    const forgiving = withBadSectorsBlank(device);
    if (hasPendingJournal(forgiving)) return [finding('journal-pending')];
    if (!probeFilesystem(forgiving)) {
      return [finding(recognizeFilesystem(device) ? 'filesystem-damaged' : 'no-filesystem')];
    }
    const findings = [...(await checkCondition(disk, operation)), ...(await checkFolders(device, operation))];
    return findings.filter(({ code }, index) => findings.findIndex((other) => other.code === code) === index);
  });
}

/**
 * Reads both headers, every sector and the filesystem, and returns what is wrong. Throws the errors of `openVolume`,
 * such as 'no-header-matched' if neither header opens.
 */
export async function checkVolume(request: CheckRequest, operation: Operation = {}): Promise<VolumeCheck> {
  const { path, credentials, partition } = request;
  const gate = { intent: 'check', backupHeader: 'also' } as const;
  await using volume = await openVolume(path, credentials, gate, operation);
  const findings = [
    ...(await checkHeaders(volume)),
    ...(await checkSectors(volume)),
    ...(await checkFilesystem(volume, partition)),
  ];
  return { path: volume.host.path, bytes: volume.host.size, findings };
}
