import { CofferError } from '../base/errors';
import { Damage } from './driver/refusal';

/** For callers that report to the user, where the driver reports to a program. */
export function reportingDamage<Result>(read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw error instanceof Damage ? new CofferError('filesystem-damaged', { reason: error.message }) : error;
  }
}

export const hasBuiltInDriver = (filesystem?: string): boolean => filesystem === 'vfat' || filesystem === 'exfat';
