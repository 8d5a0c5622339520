import { CofferError } from '../base/errors';
import { Damage } from './driver/refusal';

/** Runs `read` and returns its result. The driver's `Damage` is rethrown as 'filesystem-damaged', for the user. */
export function reportingDamage<Result>(read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw error instanceof Damage ? new CofferError('filesystem-damaged', { reason: error.message }) : error;
  }
}

/** Whether Coffer has a driver of its own for the filesystem that the kernel gives this name. */
export const hasBuiltInDriver = (filesystem?: string): boolean => filesystem === 'vfat' || filesystem === 'exfat';
