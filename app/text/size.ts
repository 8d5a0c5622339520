const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'] as const;
export type SizeUnit = (typeof UNITS)[number];

/**
 * Picks the unit for a size, and rounds as VeraCrypt does: whole B or KiB, and from MiB up one decimal unless the
 * number is above 99.
 */
export function scaleSize(bytes: number): { exact: number; value: number; decimals: number; unit: SizeUnit } {
  let power = 0;
  while (power < UNITS.length - 1 && bytes >= 1024 ** (power + 1)) power++;
  const exact = bytes / 1024 ** power;
  const decimals = power >= 2 && exact <= 99 ? 1 : 0;
  return { exact, value: decimals > 0 ? exact : Math.floor(exact), decimals, unit: UNITS[power] };
}

/** Writes a size such as 1.5 MiB the same way in every language, for output that scripts read. */
export function plainSize(bytes: number): string {
  const { value, decimals, unit } = scaleSize(bytes);
  return `${value.toFixed(decimals)} ${unit}`;
}
