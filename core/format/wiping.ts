export const WIPE_PASSES = [1, 3, 7, 35, 256] as const;

export type WipePasses = (typeof WIPE_PASSES)[number];

export const WIPE_PASSES_IN_PLACE = [0, 1, 3, 7, 35] as const;
