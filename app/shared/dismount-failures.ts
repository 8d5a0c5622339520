import type { Failure } from '../../core/pure';

/** Whether the volume was dismounted in spite of this failure, which then says what was lost. */
export const isDismountedAnyway = ({ code }: Failure): boolean => code.startsWith('dismounted-');
