#!/usr/bin/env node
// Becomes dist/cli.cjs. It runs the command from V8's compiled form, which takes a tenth off unlocking a volume.
// Another version of V8 refuses that form, and compiles the source as usual.
/* eslint-disable @typescript-eslint/no-require-imports -- CommonJS starts sooner. */
const { readFileSync } = require('node:fs');
const { wrap } = require('node:module');
const { Script } = require('node:vm');

const filename = `${__dirname}/command.cjs`;
const script = new Script(wrap(readFileSync(filename, 'utf8')), { filename, cachedData: readFileSync(`${filename}.cache`) });
script.runInThisContext()(exports, require, module, filename, __dirname);
