// The names of the drive slots. A mounted volume occupies one of slots 1 to 64, of which the first 26 have letters.

export const LETTER_SLOTS = 26;
export const MAX_SLOT = 64;

/** A slot's letter from A to Z, or its number beyond those. It is also the name of the slot's mount directory. */
export const slotName = (slot: number): string =>
  slot <= LETTER_SLOTS ? String.fromCharCode(64 + slot) : String(slot);

/** How a slot is shown to the user: such as M: for a letter, or 27 for a slot beyond the letters. */
export const slotLabel = (slot: number): string => (slot <= LETTER_SLOTS ? `${slotName(slot)}:` : String(slot));

/** The slot for a drive letter that is written as m, M: or M:\. */
export function parseLetter(text: string): number | undefined {
  return /^[a-z](:\\?)?$/i.test(text) ? text.toUpperCase().charCodeAt(0) - 64 : undefined;
}
