// FAT and exFAT both pack a date and a time of day into 32 bits, with a resolution of two seconds.
export const EARLIEST = Date.UTC(1980, 0, 2);
export const LATEST = Date.UTC(2107, 11, 30);

const MINUTE = 60_000;

/**
 * Decodes a date and time stamp to milliseconds since 1970. `utcOffset` is in minutes. Without it the stamp is in local
 * time, as Windows keeps it on FAT.
 */
export function unpackTime(stamp: number, hundredths: number, utcOffset?: number): number {
  const fields = [
    1980 + (stamp >>> 25),
    Math.max((stamp >>> 21) & 15, 1) - 1,
    Math.max((stamp >>> 16) & 31, 1),
    (stamp >>> 11) & 31,
    (stamp >>> 5) & 63,
    (stamp & 31) * 2,
    hundredths * 10,
  ] as const;
  return utcOffset === undefined ? new Date(...fields).getTime() : Date.UTC(...fields) - utcOffset * MINUTE;
}

/** Encodes milliseconds since 1970 as FAT's date and time stamp, in local time or in UTC. */
export function packTime(time: number, local: boolean): { stamp: number; hundredths: number } {
  const shifted = local ? time - new Date(time).getTimezoneOffset() * MINUTE : time;
  const date = new Date(Math.min(Math.max(shifted, Date.UTC(1980, 0, 1)), LATEST));
  const day = ((date.getUTCFullYear() - 1980) << 9) | ((date.getUTCMonth() + 1) << 5) | date.getUTCDate();
  const clock = (date.getUTCHours() << 11) | (date.getUTCMinutes() << 5) | (date.getUTCSeconds() >> 1);
  return { stamp: day * 0x10000 + clock, hundredths: Math.floor((date.getTime() % 2000) / 10) };
}
