/** The layers inside app/, by folder and top first, for .dependency-cruiser.js.
 * @type {Record<string, string[][]>} */
export const APP_LAYERS = {
  // The renderer takes only types from main: those of the calls and events.
  app: [['boot', 'library', 'reader'], ['cli', 'renderer'], ['main'], ['preload'], ['text', 'shared']],
  'app/main': [
    ['main.ts', 'worker.ts'],
    ['calls'],
    ['background'],
    ['volumes'],
    ['desktop', 'threads'],
    ['state'],
    ['bridge'],
  ],
  'app/reader': [['start.tsx'], ['screens'], ['parts'], ['work']],
  'app/renderer': [['start.tsx'], ['windows'], ['commands'], ['flows'], ['dialogs'], ['parts'], ['frame']],
};
