// Which slot a volume takes, and the names that go with it.
import { existsSync } from 'node:fs';
import { isMountPoint } from '../os/kernel';
import { MAX_SLOT, slotName } from '../slots/names';
import type { MountOptions } from '../slots/request';
import { ALL_SLOTS, BEYOND_LETTERS, LETTERS_FROM_C } from '../slots/slot-folder';

const veraCryptName = (slot: number): string => `veracrypt${slot}`;

/** The folder that the helper makes for a volume that was given none. */
export const driveOf = (slot: number, { asVeraCrypt }: MountOptions): string =>
  asVeraCrypt ? veraCryptName(slot) : slotName(slot);

/** /media/veracrypt7 stands for slot 7, whose folder the helper makes. */
export function withNamedSlot<Options extends MountOptions>(options: Options): Options {
  const { asVeraCrypt, noAdmin, directory = '' } = options;
  const named = Number(/^\/media\/veracrypt([1-9]\d*)\/?$/.exec(directory)?.[1]);
  const applies = asVeraCrypt && !noAdmin && named <= MAX_SLOT && (options.slot ?? named) === named;
  return applies ? { ...options, slot: named, directory: undefined } : options;
}

/** VeraCrypt's names are the same for every user, and VeraCrypt itself may have some. */
const hasFreeNames = (slot: number): boolean =>
  !isMountPoint(`/media/${veraCryptName(slot)}`) && !existsSync(`/dev/mapper/${veraCryptName(slot)}`);

/** The slots that a volume may take, in the order of preference. */
export function slotsToTry({ slot, fromLetterC, beyondLetters, asVeraCrypt }: MountOptions): number[] {
  if (slot) return [slot];
  if (asVeraCrypt) return ALL_SLOTS.filter(hasFreeNames);
  if (fromLetterC) return LETTERS_FROM_C;
  return beyondLetters ? BEYOND_LETTERS : ALL_SLOTS;
}
