#!/usr/bin/env node
// Written by the build, and kept in git too: npm links only a command that exists before anything is built.
require('../scripts/npm-command.cjs');
