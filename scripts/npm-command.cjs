// The command that npm installs. npm may not have run the install scripts, so this builds what is missing.
/* eslint-disable @typescript-eslint/no-require-imports -- CommonJS starts faster. */
const { existsSync } = require('node:fs');
const { basename, join } = require('node:path');

const command = join(__dirname, '../dist/cli.cjs');
if (!existsSync(command) || !existsSync(join(__dirname, '../build/native-done'))) {
  const { spawnSync } = require('node:child_process');
  const { status } = spawnSync(process.execPath, [join(__dirname, 'install.js')], { stdio: ['inherit', 2, 2] });
  if (status !== 0) process.exit(1);
}
process.env.COFFER_INVOKED_AS = basename(process.argv[1]);
require(command);
