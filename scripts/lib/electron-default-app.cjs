// The Electron inside Cypress has no default app. This stands in for it and runs the folder given as an argument.
/* eslint-disable @typescript-eslint/no-require-imports -- Electron loads this file as CommonJS. */
const { app } = require('electron');
const { join, resolve } = require('node:path');

const folder = resolve(process.argv.slice(1).find((argument) => !argument.startsWith('-')) ?? '.');
const manifest = require(join(folder, 'package.json'));

Object.defineProperty(process, 'defaultApp', { value: true });
app.setName(manifest.productName ?? manifest.name);
// @ts-expect-error Electron's own default app calls these two, which its types leave out.
app.setVersion(manifest.version ?? '0.0.0');
// @ts-expect-error As above.
app.setAppPath(folder);
require(join(folder, manifest.main));
