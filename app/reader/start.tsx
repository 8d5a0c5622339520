import { createRoot } from 'react-dom/client';
import { followCapsLock } from '../renderer/frame/caps-lock';
import { createText, LANGUAGES, languageFor } from '../text';
import namespaces from './parts/namespaces.json';
import { Reader } from './screens/Reader';

const isSpoken = (locale: string): boolean => LANGUAGES.includes(locale.split('-')[0]);

followCapsLock();
// A file that is dropped beside its target would otherwise replace the page.
for (const type of ['dragover', 'drop']) addEventListener(type, (event) => event.preventDefault());

const text = await createText(languageFor(navigator.languages.find(isSpoken) ?? 'en'), namespaces);
const root = createRoot(document.getElementById('root')!);
root.render(<Reader text={text} />);
// The Back button would otherwise bring the page back with its volume open, or its password typed.
addEventListener('pagehide', () => root.unmount());
addEventListener('pageshow', ({ persisted }) => {
  if (persisted) location.reload();
});
