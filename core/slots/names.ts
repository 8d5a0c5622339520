export const LETTER_SLOTS = 26;
export const MAX_SLOT = 64;

/** A to Z, then the number itself. Also the name of the slot's mount directory. */
export const slotName = (slot: number): string =>
  slot <= LETTER_SLOTS ? String.fromCharCode(64 + slot) : String(slot);

/** M: for a letter, 27 for a slot beyond them. */
export const slotLabel = (slot: number): string => (slot <= LETTER_SLOTS ? `${slotName(slot)}:` : String(slot));

/** Takes m, M: or M:\. */
export function parseLetter(text: string): number | undefined {
  return /^[a-z](:\\?)?$/i.test(text) ? text.toUpperCase().charCodeAt(0) - 64 : undefined;
}
