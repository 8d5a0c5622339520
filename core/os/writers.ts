// Whether another program has a host open. VeraCrypt and loop devices take no lock, so a lock alone proves nothing.
import { closeSync, constants, openSync } from 'node:fs';
import { leaseConflict } from '../../native/addon/files';
import { waitUntil } from '../base/wait';
import { findOtherOpeners, findOtherWriters } from './holders';
import { backsLoopDevice } from './kernel';
import { canAccess } from './programs';

/** udev and file indexers open a host for a moment after it has changed. */
const WAIT_MILLISECONDS = 1000;

/** The programs that could be named, as "name (pid)". There may be none, if they are another user's. */
export interface OtherUse {
  programs: string[];
}

async function lastingUse(observe: () => OtherUse | undefined): Promise<OtherUse | undefined> {
  const hasEnded = await waitUntil(() => observe() === undefined, WAIT_MILLISECONDS);
  return hasEnded ? undefined : observe();
}

/** A lease sees every user's descriptors. Where the kernel grants none, only what /proc shows is known. */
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

/** Names the programs that have the file or device open for writing. The caller must not be one of them yet. */
export function otherWriters(realPath: string): Promise<OtherUse | undefined> {
  return lastingUse(() => {
    if (backsLoopDevice(realPath)) return { programs: [] };
    return useFrom(writeConflict(realPath), () => findOtherWriters(realPath));
  });
}

/** Names the programs that have the file or device open at all, besides through the caller's `fd`. */
export function otherOpeners(fd: number, realPath: string): Promise<OtherUse | undefined> {
  return lastingUse(() => useFrom(leaseConflict(fd, true), () => findOtherOpeners(realPath)));
}
