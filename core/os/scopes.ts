// Which systemd scope holds a volume's processes, and when systemd stops them at shutdown. For a volume that has a
// guard (a root process that holds its mounts), native/helper/scope.cc does the same job.
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { waitUntil } from '../base/wait';
import { isWithin, mountTable, readKernelFile, type MountEntry } from './kernel';
import { resultOf } from './programs';

const STOP_MICROSECONDS = 30 * 60 * 1e6;
const MOVE_MILLISECONDS = 10_000;
const SIGURG = 23;
const MAX_UNIT_NAME = 255;
const MANAGER = ['org.freedesktop.systemd1', '/org/freedesktop/systemd1', 'org.freedesktop.systemd1.Manager'];

export interface StopOrder {
  /** Stop the volume after the system's services too, and not only after the users' sessions. */
  late: boolean;
  /**
   * The unit of the volume's own mount, which has to stop first. That mount outlasts whatever is stored in it, even
   * another user's volume. May be empty.
   */
  follows: string;
  /** The units that must keep running until the volume has stopped. */
  needs: string[];
}

/** The name of systemd's mount unit for this mount point. */
export function mountUnitOf(point: string): string {
  const bytes = Buffer.from(point.slice(1)).toString('latin1');
  const escaped = bytes.replace(/^\.|[^\w:./]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`);
  return `${escaped.replaceAll('/', '-') || '-'}.mount`;
}

/** Whether a mount works without the network or another program's daemon, both of which stop early at shutdown. */
const standsAlone = ({ type, source }: MountEntry): boolean =>
  type === 'fuse.coffer' ||
  /^(dev)?tmpfs$|^(overlay|zfs)$/.test(type) ||
  (source.startsWith('/dev/') && !type.startsWith('fuse'));

/**
 * Works out when systemd should stop, at shutdown, a volume in `container` that is mounted at `directory` and uses
 * `folders`.
 */
export function stopOrderFor(
  { container, directory, folders }: { container: string; directory?: string; folders: string[] },
  table = mountTable(),
): StopOrder {
  const paths = [container, ...folders];
  const beneath = table.filter(
    ({ point, type }) => point !== '/' && type !== 'autofs' && paths.some((path) => isWithin(path, point)),
  );
  const isValid = (unit: string): boolean => unit.length <= MAX_UNIT_NAME;
  const needs = beneath.map(({ point }) => mountUnitOf(point)).filter(isValid);
  // The ntfs-3g of a disk that the desktop mounted ends with udisks. At boot, waiting for udisks would never end.
  if (process.getuid?.() !== 0 && beneath.some(({ type }) => type === 'fuseblk')) needs.push('udisks2.service');
  const late = beneath.every(standsAlone);
  // Mounts stop late, so a scope that must stop early cannot wait for one.
  const own = late && directory ? mountUnitOf(directory) : '';
  return { late, follows: isValid(own) && !needs.includes(own) ? own : '', needs: [...new Set(needs)] };
}

/**
 * A user's systemd ends, and its scopes with it, when the last session is empty. This leaves a process in the
 * caller's session for as long as the server runs.
 */
function keepSessionFor(pid: number): void {
  spawn('/usr/bin/tail', [`--pid=${pid}`, '--follow', '/dev/null'], {
    argv0: 'coffer-session',
    cwd: '/',
    env: {},
    detached: true,
    stdio: 'ignore',
  })
    .on('error', () => {})
    .unref();
}

/**
 * Moves the volume server `pid` into a systemd scope of its own. This is for a server that has no guard to do so. If
 * systemd is absent or refuses, the server stays where it is.
 */
export async function moveToOwnScope(pid: number, id: string, { late, follows, needs }: StopOrder): Promise<void> {
  if (!existsSync('/run/systemd/system')) return;
  const uid = process.getuid?.();
  const unit = `coffer-${uid}-${id}.scope`;
  const before = ['systemd-user-sessions.service', late ? 'local-fs.target' : '', follows].filter(Boolean);
  const properties = [
    ['PIDs', 'au', 1, pid],
    ['Description', 's', 'Coffer volume'],
    ['CollectMode', 's', 'inactive-or-failed'],
    ['KillSignal', 'i', SIGURG],
    ['TimeoutStopUSec', 't', STOP_MICROSECONDS],
    ...(uid === 0 ? [['Before', 'as', before.length, ...before]] : []),
    ...(uid === 0 ? [['After', 'as', needs.length, ...needs]] : []),
  ];
  const call = ['StartTransientUnit', 'ssa(sv)a(sa(sv))', unit, 'fail', properties.length, ...properties.flat(), 0];
  const args = [uid === 0 ? '--system' : '--user', '--timeout=10', '--', 'call', ...MANAGER, ...call.map(String)];
  const { status } = await resultOf(spawn('/usr/bin/busctl', args, { env: { XDG_RUNTIME_DIR: `/run/user/${uid}` } }));
  if (status !== 0) return;
  if (uid !== 0) keepSessionFor(pid);
  await waitUntil(() => readKernelFile(`/proc/${pid}/cgroup`).includes(unit), MOVE_MILLISECONDS);
}
