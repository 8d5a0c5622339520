// What a hidden system knows of itself. None of it exists outside the hidden volume and memory.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { PROMPT_FILE } from '../../os/hidden-system';
import { replaceFile } from '../files';
import { partitionSchema, type SystemPartition } from '../record';
import { validate, validateVersion1 } from '../validation';

export const NOTE_FILE = '/etc/coffer/hidden-system.json';
/** Names the kernel that is being started, until the system has come up. */
export const BOOT_ATTEMPT_FILE = '/boot/coffer-trying';

/** The decoy is a new installation in the original's place, or the original itself, encrypted where it is. */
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

/** What the boot prompt that started this system tries and asks, and which partitions it found. */
export interface PromptFacts {
  /** The decoy may run a later release, with key derivations that this one does not know. */
  kdfs: string[];
  asksPim: boolean;
  /** The outer volume's partition. An installer may have changed its id since the clone was made. */
  outerId: string;
  /** Absent unless there is an encrypted decoy. */
  decoyId?: string;
}

export interface HiddenStatus {
  next: 'encrypt-original' | 'wipe-original' | 'install-decoy' | 'nothing';
  traces: string[];
}

/** The schema of `PromptFacts`. */
export const promptFactsSchema = (): z.ZodMiniType<PromptFacts> =>
  z.object({ kdfs: z.array(z.string()), asksPim: z.boolean(), outerId: z.string(), decoyId: z.optional(z.string()) });

/** Reads what the boot stage left in /run. Throws the system's error outside a hidden system, or an Error if it is malformed. */
export const readPromptFacts = (): PromptFacts =>
  validate(promptFactsSchema(), JSON.parse(readFileSync(PROMPT_FILE, 'utf8')), PROMPT_FILE);

/** Reads the text of a hidden system's note. Throws 'newer-format', or an Error if it is malformed. */
export function parseNote(text: string): HiddenNote {
  const schema = z.object({
    version: z.literal(1),
    decoy: z.enum(DECOY_KINDS),
    original: z.array(z.intersection(partitionSchema(), z.object({ uuid: z.string() }))).check(z.minLength(1)),
    fingerprint: z.string(),
    traces: z.array(z.string()),
    wipe: z.optional(z.enum(['begun', 'done'])),
  });
  return validateVersion1(schema, JSON.parse(text), NOTE_FILE);
}

/** Reads the running hidden system's note. Throws the system's error in any other system, and as `parseNote` does. */
export const readNote = (): HiddenNote => parseNote(readFileSync(NOTE_FILE, 'utf8'));

/** Writes the note of the hidden system that is mounted at `top`. Throws the system's error. */
export function writeNote(note: HiddenNote, top = '/'): void {
  replaceFile(join(top, NOTE_FILE), JSON.stringify(note));
}

function nextStep({ decoy, traces, wipe }: HiddenNote, { decoyId }: PromptFacts): HiddenStatus['next'] {
  if (decoyId) return 'nothing';
  if (wipe === 'done') return 'install-decoy';
  // An original with traces of the hidden system is no use as a decoy.
  const mustBeWiped = wipe === 'begun' || decoy === 'fresh' || traces.length > 0;
  return mustBeWiped ? 'wipe-original' : 'encrypt-original';
}

/** Says what the owner has to do next to get an encrypted decoy, and which of the original's files still hold traces. */
export function hiddenStatusOf(note: HiddenNote, facts: PromptFacts): HiddenStatus {
  return { next: nextStep(note, facts), traces: note.wipe ? [] : note.traces };
}
