import { existsSync } from 'node:fs';
import type { CipherName } from '../format/ciphers';
import type { KdfName } from '../format/kdf';
import { isHiddenSystem } from '../os/hidden-system';
import { processHasEnded, readKernelFile } from '../os/kernel';
import { hiddenStatusOf, readNote, readPromptFacts, type HiddenStatus } from './hidden/state';
import { LOCK_FILE, OUTCOME_FILE, readSystemRecord, RESCUE_NOTE, UNFINISHED_FILE } from './record';
import { CHANGED_FILES, DAMAGE_FILE, isRootEncrypted } from './record';
import type { Outcome, SystemPartition, SystemRecord, SystemSettings } from './record';

/** All but 'plain' and 'encrypted' wait for a restart. */
export type SystemStage = 'plain' | 'making-room' | 'pretest' | 'encrypted' | 'decrypting';

export interface SystemStatus extends SystemSettings, Pick<SystemRecord, 'waiting'> {
  stage: SystemStage;
  /** A step of the running system that has to end before the next restart. */
  step?: 'running' | 'interrupted' | 'damaged';
  /** The boot files that were found changed at this start. Absent if there were none. */
  changedFiles?: string[];
  /** What the boot stage last did. */
  lastStart?: Outcome;
  cipher?: CipherName;
  kdf?: KdfName;
  partitions: { use: string; id: string; size: number; device?: string }[];
  hasRescueDisk: boolean;
  /** Present only while a hidden system runs. */
  hidden?: HiddenStatus;
}

const WAITING = { 'make-room': 'making-room', encrypt: 'pretest', decrypt: 'decrypting' } as const;

const mapped = ({ name }: SystemPartition): string | undefined => [`/dev/mapper/${name}`].find(existsSync);

function stepUnderWay(): SystemStatus['step'] {
  const holder = readKernelFile(LOCK_FILE);
  if (holder && !processHasEnded(Number(holder))) return 'running';
  if (existsSync(DAMAGE_FILE)) return 'damaged';
  return existsSync(UNFINISHED_FILE) ? 'interrupted' : undefined;
}

/**
 * Says how far the system's encryption has come. It needs no rights, and opens no disk. Throws as `readSystemRecord`
 * does.
 */
export function systemStatus(): SystemStatus {
  const record = readSystemRecord();
  const always = { step: stepUnderWay(), lastStart: (readKernelFile(OUTCOME_FILE) as Outcome) || undefined };
  if (!record && isRootEncrypted()) {
    return { stage: 'encrypted', ...always, step: always.step ?? 'damaged', partitions: [], hasRescueDisk: false };
  }
  if (!record) return { stage: 'plain', ...always, partitions: [], hasRescueDisk: false };
  const { intent, cipher, kdfs, prompt, isSilent, storedPim, allowsTrim, waiting, volumes, swaps } = record;
  return {
    stage: intent === 'encrypt' && mapped(volumes[0]) ? 'encrypted' : WAITING[intent],
    ...always,
    cipher,
    kdf: kdfs[0],
    prompt,
    isSilent,
    storedPim,
    allowsTrim,
    waiting,
    changedFiles: existsSync(CHANGED_FILES) ? readKernelFile(CHANGED_FILES).split('\n') : undefined,
    partitions: [...volumes, ...swaps].map((each) => ({
      use: 'mountPoint' in each ? each.mountPoint : 'swap',
      id: each.id,
      size: each.bytes,
      device: mapped(each),
    })),
    hasRescueDisk: existsSync(RESCUE_NOTE),
    hidden: isHiddenSystem() ? hiddenStatusOf(readNote(), readPromptFacts()) : undefined,
  };
}
