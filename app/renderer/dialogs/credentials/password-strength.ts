// A module of its own, because the word lists are large.
import { ZxcvbnFactory } from '@zxcvbn-ts/core';
import { adjacencyGraphs, dictionary as common } from '@zxcvbn-ts/language-common';
import { dictionary as english } from '@zxcvbn-ts/language-en';

const estimator = new ZxcvbnFactory({ graphs: adjacencyGraphs, dictionary: { ...common, ...english } });
/**
 * The guesses needed for each score above 0, as powers of ten. They are stricter than the library's own, since a thief
 * can guess at a volume without limit.
 */
const THRESHOLDS = [6, 10, 14, 18];

/** Rates a password from 0, very weak, to 4, strong. */
export function scoreOf(password: string): number {
  const { guessesLog10 } = estimator.check(password.slice(0, 64));
  return THRESHOLDS.filter((threshold) => guessesLog10 >= threshold).length;
}
