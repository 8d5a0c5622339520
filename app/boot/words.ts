// The catalogues, for the boot stage and for coffer-system.
import { toFailure } from '../../core/base/errors';
import { createText, describeError, type Text } from '../text';

/** Loads the catalogues that errors and progress need. */
export const loadText = (language = 'en'): Promise<Text> => createText(language, ['common', 'errors', 'units']);

/** Words any error as one line: the problem, and then the advice. */
export const explain = (text: Text, error: unknown): string =>
  Object.values(describeError(text, toFailure(error))).join(' ');
