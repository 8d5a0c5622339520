import type { Failure, Notice } from '../../../core';
import { createText, describeError, describeNotice, switchLanguage, type Text } from '../../text';

/** Holds the translations for the tray and the notifications. */
let text: Text | undefined;

/** Loads the language for the tray and the notifications. The other functions here need that done first. */
export async function loadLanguage(language: string): Promise<void> {
  if (text) await switchLanguage(text, language);
  else text = await createText(language);
}

/** The translator for the current language. */
export const currentText = (): Text => text!;
/** Translates a key of the catalogue. */
export const t = (key: string, values?: Record<string, unknown>): string => text!.t(key, { replace: values ?? {} });
/** The sentence that says what went wrong, without the advice. */
export const problemOf = (failure: Failure): string => describeError(text!, failure).problem;
/** The sentence for a notice. */
export const noticeText = (notice: Notice): string => describeNotice(text!, notice);
