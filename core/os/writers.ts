// Whether another program has a host (the file or device that holds a volume) open. VeraCrypt and loop devices take no
// lock, so a lock alone proves nothing.
import { closeSync, constants, openSync } from 'node:fs';
import { leaseConflict } from '../../native/addon/files';
import { waitUntil } from '../base/wait';
import { findOtherOpeners, findOtherWriters } from './holders';
import { backsLoopDevice } from './kernel';
import { canAccess } from './programs';

/** udev and file indexers open a host for a moment after it has changed. */
const WAIT_MILLISECONDS = 1000;

/**
 * Another program's use of a host. `programs` lists "name (pid)", and may be empty if the programs are another user's.
 */
export interface OtherUse {
  programs: string[];
}

async function lastingUse(observe: () => OtherUse | undefined): Promise<OtherUse | undefined> {
  const hasEnded = await waitUntil(() => observe() === undefined, WAIT_MILLISECONDS);
  return hasEnded ? undefined : observe();
}

/**
 * Combines a lease's answer with what /proc shows. A lease detects every user's descriptors. `conflict` is undefined
 * where the kernel grants no lease, and then only /proc counts.
 */
function useFrom(conflict: boolean | undefined, findPrograms: () => string[]): OtherUse | undefined {
  if (conflict === false) return undefined;
  const programs = findPrograms();
  return conflict || programs.length > 0 ? { programs } : undefined;
}

function writeConflict(realPath: string): boolean | undefined {
  if (!canAccess(realPath, constants.R_OK)) return undefined;
  const fd = openSync(realPath, 'r');
  try {
    return leaseConflict(fd, false);
  } finally {
    closeSync(fd);
  }
}

/**
 * Finds the programs that have the file or device open for writing, or returns undefined if there are none. The caller
 * must not have it open for writing yet.
 */
export function otherWriters(realPath: string): Promise<OtherUse | undefined> {
  return lastingUse(() => {
    if (backsLoopDevice(realPath)) return { programs: [] };
    return useFrom(writeConflict(realPath), () => findOtherWriters(realPath));
  });
}

/** Finds the programs that have the file or device open, apart from the caller's `fd`. Undefined if there are none. */
export function otherOpeners(fd: number, realPath: string): Promise<OtherUse | undefined> {
  return lastingUse(() => useFrom(leaseConflict(fd, true), () => findOtherOpeners(realPath)));
}
