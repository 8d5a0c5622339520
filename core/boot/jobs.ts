// What the window can have done as root, by the package's coffer-system.
import type { Operation } from '../base/operation';
import { changeSystemCredentials, setSystemPrompt } from './choices';
import { readSystemFavorites, saveSystemFavorites } from './favorites';
import { planHiddenSystem, prepareHiddenSystem } from './hidden/create';
import { wipeOriginalSystem } from './hidden/original';
import { checkRescueTarget, createRescueDisk, verifyRescueDisk } from './rescue-disk';
import {
  callOffSystemDecryption,
  planSystemEncryption,
  prepareSystemDecryption,
  prepareSystemEncryption,
  resumeSystemStep,
} from './set-up';

const withoutInput =
  <Result>(job: (operation: Operation) => Result) =>
  (_input: void, operation: Operation): Result =>
    job(operation);

export const SYSTEM_JOBS = {
  plan: withoutInput(planSystemEncryption),
  encrypt: prepareSystemEncryption,
  planHidden: withoutInput(planHiddenSystem),
  createHidden: prepareHiddenSystem,
  wipeOriginal: wipeOriginalSystem,
  resume: withoutInput(resumeSystemStep),
  decrypt: withoutInput(prepareSystemDecryption),
  callOff: withoutInput(callOffSystemDecryption),
  changeCredentials: changeSystemCredentials,
  setPrompt: setSystemPrompt,
  checkRescueTarget,
  createRescueDisk,
  verifyRescueDisk,
  readFavorites: withoutInput(readSystemFavorites),
  saveFavorites: saveSystemFavorites,
};

export type SystemJobs = typeof SYSTEM_JOBS;
