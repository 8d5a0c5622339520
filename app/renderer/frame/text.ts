import { createText, switchLanguage, type Text } from '../../text';
import { useShared } from './shared-state';

/** The translator for code outside components. Components use `useTranslation`, which follows a change of language. */
export let text: Text;

/** Translates a key, for code outside components. */
export const t = (key: string, values?: Record<string, unknown>): string => text.t(key, { ...values });

/** Loads the words of the chosen language, and follows later changes of it. Await it before the first render. */
export async function startText(): Promise<void> {
  text = await createText(useShared.getState().language);
  useShared.subscribe(({ language }, previous) => {
    if (language !== previous.language) void switchLanguage(text, language);
  });
}
