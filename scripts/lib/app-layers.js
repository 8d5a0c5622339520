/** The layers inside app/, by folder and top first, for .dependency-cruiser.js.
 * @type {Record<string, string[][]>} */
export const APP_LAYERS = {};
