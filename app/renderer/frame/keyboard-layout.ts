// No interface tells a page which layout is active, so it is worked out from the keyboard's map and from what keys type.
// Only the conclusion is kept, never a key.
import { create } from 'zustand';

export interface KeyboardLayout {
  /** The name of the Latin arrangement, such as QWERTZ. */
  arrangement?: string;
  /** The ISO 15924 code of the script that the last letter was in, unless that was Latin. */
  script?: string;
}

interface KeyboardApi {
  keyboard: { getLayoutMap(): Promise<ReadonlyMap<string, string>> };
}

const TOP_ROW = ['KeyQ', 'KeyW', 'KeyE', 'KeyR', 'KeyT', 'KeyY'];
const SCRIPTS = ['Cyrl', 'Grek', 'Arab', 'Hebr', 'Armn', 'Geor', 'Thai', 'Deva'];
/** For each key that tells the common arrangements apart, the letters that occur on it in only one of them. */
const TELLING_KEYS: Record<string, Record<string, string> | undefined> = {
  KeyQ: { a: 'AZERTY' },
  KeyA: { q: 'AZERTY' },
  KeyW: { z: 'AZERTY' },
  KeyY: { z: 'QWERTZ' },
  KeyZ: { y: 'QWERTZ', w: 'AZERTY', z: 'QWERTY' },
};

/** Returns what is known of the keyboard layout that is in use. */
export const useKeyboardLayout = create<KeyboardLayout>(() => ({}));

let mapped: string | undefined;

/** Reads the keyboard's map. Among several layouts it describes the first Latin one, whichever is active. */
async function readMap(): Promise<void> {
  const map = await (navigator as unknown as KeyboardApi).keyboard.getLayoutMap();
  const row = TOP_ROW.map((code) => map.get(code)?.toUpperCase()).join('');
  if (row === mapped) return;
  mapped = row;
  useKeyboardLayout.setState({ arrangement: row || undefined, script: undefined });
}

function readKey({ code, key, ctrlKey, altKey }: KeyboardEvent): void {
  if (ctrlKey || altKey || !/^\p{Letter}$/u.test(key)) return;
  const letter = key.toLowerCase();
  const script = SCRIPTS.find((each) => new RegExp(`\\p{Script=${each}}`, 'u').test(letter));
  const { arrangement } = useKeyboardLayout.getState();
  const contradicts =
    !script && TOP_ROW.includes(code) && arrangement?.[TOP_ROW.indexOf(code)] !== letter.toUpperCase();
  const other = contradicts && code === `Key${letter.toUpperCase()}` ? 'QWERTY' : arrangement;
  useKeyboardLayout.setState({ script, arrangement: TELLING_KEYS[code]?.[letter] ?? other });
}

/** Starts keeping `useKeyboardLayout` up to date. */
export function followKeyboardLayout(): void {
  addEventListener('keydown', readKey, true);
  addEventListener('focusin', ({ target }) => {
    if (target instanceof HTMLInputElement && target.type === 'password') void readMap();
  });
}
