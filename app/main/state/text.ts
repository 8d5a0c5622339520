import type { Failure, Notice } from '../../../core';
import { createText, describeError, describeNotice, switchLanguage, type Text } from '../../text';

/** For the tray and the notifications. */
let text: Text | undefined;

export async function loadLanguage(language: string): Promise<void> {
  if (text) await switchLanguage(text, language);
  else text = await createText(language);
}

export const t = (key: string, values?: Record<string, unknown>): string => text!.t(key, { replace: values ?? {} });
export const problemOf = (failure: Failure): string => describeError(text!, failure).problem;
export const noticeText = (notice: Notice): string => describeNotice(text!, notice);
