import { fileCalls } from './files';
import { frameCalls } from './frame';

/** Everything that a window may ask of main. */
export const CALLS = {
  ...frameCalls,
  ...fileCalls,
};

export type Calls = typeof CALLS;
