// "Mount with Coffer" and "Encrypt with Coffer" in the menus of Nautilus, Dolphin and Thunar.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../lib/run.js';

/** @typedef {'mount' | 'encrypt'} Action */

const ACTIONS = {
  // A container with any other name than *.hc looks like random bytes.
  mount: { command: 'coffer -- %f', types: 'application/x-veracrypt-volume;application/octet-stream;' },
  encrypt: { command: 'coffer --create --from=%f', types: 'inode/directory;' },
};

/** @param {string} path @returns {string} */
const read = (path) => readFileSync(join(ROOT, path), 'utf8');

/** @returns {Record<string, Record<Action, string>>} */
const labelsByLanguage = () =>
  Object.fromEntries(
    readdirSync(join(ROOT, 'locales')).map((name) => [
      name,
      JSON.parse(read(`locales/${name}/desktop.json`)).fileManager,
    ]),
  );

/** The lines of a desktop entry that name an action and run it. @param {Action} action @returns {string} */
function actionLines(action) {
  const { en, ...others } = labelsByLanguage();
  const translations = Object.entries(others).map(([language, labels]) => `Name[${language}]=${labels[action]}`);
  return [`Name=${en[action]}`, ...translations, 'Icon=coffer', `Exec=${ACTIONS[action].command}`, ''].join('\n');
}

/** @param {Action} action @returns {string} */
const dolphinMenu = (action) => `[Desktop Entry]
Type=Service
MimeType=${ACTIONS[action].types}
Actions=${action};
X-KDE-Protocols=file
X-KDE-RequiredNumberOfUrls=1

[Desktop Action ${action}]
${actionLines(action)}`;

/** A package can add to Thunar's Send To menu only. @param {Action} action @returns {string} */
const thunarMenu = (action) => `[Desktop Entry]
Type=Application
MimeType=${ACTIONS[action].types}
${actionLines(action)}`;

/** @returns {string} */
const nautilusExtension = () =>
  read('assets/linux/nautilus-extension.py').replace('LABELS = {}', `LABELS = ${JSON.stringify(labelsByLanguage())}`);

/** The files that add the two commands. @type {{ path: string, make: () => string }[]} */
export const FILE_MANAGER_FILES = [
  { path: 'usr/share/nautilus-python/extensions/coffer.py', make: nautilusExtension },
  .../** @type {Action[]} */ (Object.keys(ACTIONS)).flatMap((action) => [
    { path: `usr/share/kio/servicemenus/coffer-${action}.desktop`, make: () => dolphinMenu(action) },
    { path: `usr/share/Thunar/sendto/coffer-${action}.desktop`, make: () => thunarMenu(action) },
  ]),
];
