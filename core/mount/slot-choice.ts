// Which slot a volume takes, and the names that go with it.
import { existsSync } from 'node:fs';
import { isMountPoint } from '../os/kernel';
import { MAX_SLOT, slotName } from '../slots/names';
import type { MountOptions } from '../slots/request';
import { ALL_SLOTS, BEYOND_LETTERS, LETTERS_FROM_C } from '../slots/slot-folder';

const veraCryptName = (slot: number): string => `veracrypt${slot}`;

/** The name of the folder under /media that the privileged helper makes when the user gave no mount directory. */
export const driveOf = (slot: number, { asVeraCrypt }: MountOptions): string =>
  asVeraCrypt ? veraCryptName(slot) : slotName(slot);

/**
 * In VeraCrypt's mode, turns a directory such as /media/veracrypt7 into a request for slot 7, whose folder the
 * privileged helper makes. Any other options are returned unchanged.
 */
export function withNamedSlot<Options extends MountOptions>(options: Options): Options {
  const { asVeraCrypt, noAdmin, directory = '' } = options;
  const named = Number(/^\/media\/veracrypt([1-9]\d*)\/?$/.exec(directory)?.[1]);
  const applies = asVeraCrypt && !noAdmin && named <= MAX_SLOT && (options.slot ?? named) === named;
  return applies ? { ...options, slot: named, directory: undefined } : options;
}

/** Whether the slot's VeraCrypt names are unused. All users share these names, and VeraCrypt itself may hold some. */
const hasFreeNames = (slot: number): boolean =>
  !isMountPoint(`/media/${veraCryptName(slot)}`) && !existsSync(`/dev/mapper/${veraCryptName(slot)}`);

/** The slots that a volume may take, in the order of preference. */
export function slotsToTry(options: MountOptions): number[] {
  const { slot, fromLetterC, beyondLetters, asVeraCrypt, reservedSlots = [] } = options;
  const isReserved = (each: number): number => Number(reservedSlots.includes(each));
  if (slot) return [slot];
  if (asVeraCrypt) return ALL_SLOTS.filter(hasFreeNames);
  if (fromLetterC) return LETTERS_FROM_C.toSorted((one, other) => isReserved(one) - isReserved(other));
  return beyondLetters ? BEYOND_LETTERS : ALL_SLOTS;
}
