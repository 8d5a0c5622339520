// What a hidden system knows of itself. None of it exists outside the hidden volume and memory.
import { readFileSync } from 'node:fs';
import { CofferError } from '../../base/errors';
import type { KdfName } from '../../format/kdf';
import { PROMPT_FILE } from '../../os/hidden-system';
import type { SystemPartition } from '../record';

export const NOTE_FILE = '/etc/coffer/hidden-system.json';
/** Names the kernel that is being started, until the system has come up. */
export const TRYING_FILE = '/boot/coffer-trying';

/** A new installation in the original's place, or the original, encrypted where it is. */
export const DECOY_KINDS = ['fresh', 'original'] as const;
export type DecoyKind = (typeof DECOY_KINDS)[number];

export interface HiddenNote {
  version: 1;
  decoy: DecoyKind;
  /** Root first. */
  original: (SystemPartition & { uuid: string })[];
  /** Of the original's superblock when it was cloned. Mounting it changes that. */
  fingerprint: string;
  /** The original's files that name the command which made this system. */
  traces: string[];
  wipe?: 'begun' | 'done';
}

/** Of the prompt that started this system. */
export interface PromptFacts {
  kdfs: KdfName[];
  asksPim: boolean;
  /** An installer may have changed it since the clone was made. */
  outerId: string;
  /** Absent unless there is an encrypted decoy. */
  decoyId?: string;
}

export interface HiddenStatus {
  next: 'encrypt-original' | 'wipe-original' | 'install-decoy' | 'nothing';
  traces: string[];
}

export const readPromptFacts = (): PromptFacts => JSON.parse(readFileSync(PROMPT_FILE, 'utf8')) as PromptFacts;

export function readNote(): HiddenNote {
  const note = JSON.parse(readFileSync(NOTE_FILE, 'utf8')) as HiddenNote;
  if (note.version !== 1) throw new CofferError('newer-format');
  return note;
}

export function hiddenStatusOf({ decoy, traces, wipe }: HiddenNote, { decoyId }: PromptFacts): HiddenStatus {
  if (wipe) return { next: decoyId ? 'nothing' : wipe === 'done' ? 'install-decoy' : 'wipe-original', traces: [] };
  const isUnfit = decoy === 'fresh' || traces.length > 0;
  return { next: decoyId ? 'nothing' : isUnfit ? 'wipe-original' : 'encrypt-original', traces };
}
