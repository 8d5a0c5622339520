import { app } from 'electron';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { configHome, fileError } from '../../../core';
import { requestArgument } from '../../shared/launch-request';

/**
 * Quotes an argument for an Exec line. The Desktop Entry specification escapes it twice: as an argument and as a value.
 */
const quote = (argument: string): string =>
  `"${argument.replace(/["`$\\]/g, '\\$&')}"`.replaceAll('\\', '\\\\').replaceAll('%', '%%').replaceAll('\n', '\\n');

function logonCommand(): string[] {
  const command = process.env.COFFER_COMMAND;
  if (command) return [command, '--background-task', '--auto-mount=logon'];
  return [
    process.execPath,
    ...(app.commandLine.hasSwitch('no-sandbox') ? ['--no-sandbox'] : []),
    ...(process.defaultApp ? [app.getAppPath()] : []),
    requestArgument({ background: true, autoMount: ['logon'] }),
  ];
}

/** Writes or removes the desktop entry that starts Coffer at logon. Throws a file error. */
export function setAutostart(enabled: boolean): void {
  const path = join(configHome(), 'autostart', 'coffer.desktop');
  const entry = {
    Type: 'Application',
    Name: 'Coffer',
    Icon: 'coffer',
    Exec: logonCommand().map(quote).join(' '),
    Terminal: false,
  };
  try {
    if (!enabled) {
      rmSync(path, { force: true });
      return;
    }
    mkdirSync(dirname(path), { recursive: true });
    const lines = Object.entries(entry).map(([key, value]) => `${key}=${value}\n`);
    writeFileSync(path, `[Desktop Entry]\n${lines.join('')}`);
  } catch (error) {
    throw fileError(error, path);
  }
}
