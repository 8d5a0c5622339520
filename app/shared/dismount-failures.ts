import type { Failure } from '../../core/pure';

/** The volume is closed, and the failure says what was lost with it. */
export const isDismountedAnyway = ({ code }: Failure): boolean => code.startsWith('dismounted-');
