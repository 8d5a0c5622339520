// The boot stage speaks English, since the console's font has little else.
import { toFailure } from '../../core/base/errors';
import { createText, describeError, type Text } from '../text';

/** Loads the English catalogues that errors and progress need. */
export const englishText = (): Promise<Text> => createText('en', ['common', 'errors', 'units']);

/** Words any error as one line: the problem, and then the advice. */
export const explain = (text: Text, error: unknown): string =>
  Object.values(describeError(text, toFailure(error))).join(' ');
