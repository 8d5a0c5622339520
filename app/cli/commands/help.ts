import { COMMANDS, OPTIONS, type CommandForm, type OptionForm } from '../options';
import type { Session } from '../session';
import { print } from '../terminal';

const COLUMN = 36;

function describe(session: Session, name: string, { short, value, operands }: CommandForm & OptionForm): string {
  const spelling = `  ${short ? `-${short}, ` : ''}--${name}${value ? `=${value}` : ''}${operands ? ` ${operands}` : ''}`;
  const gap = spelling.length < COLUMN - 1 ? '' : `\n${' '.repeat(COLUMN)}`;
  return spelling.padEnd(gap ? 0 : COLUMN) + gap + session.t(`help.options.${name}`);
}

/** Runs --help: prints every command and option with its description. */
export async function help(session: Session): Promise<void> {
  const section = (forms: Record<string, CommandForm & OptionForm>): string =>
    Object.entries(forms)
      .map(([name, form]) => describe(session, name, form))
      .join('\n');
  const t = (key: string): string => session.t(`help.${key}`);
  print(
    [
      t('usage'),
      `${t('commands')}\n${section(COMMANDS)}`,
      `${t('optionsTitle')}\n${section(OPTIONS)}`,
      t('switches'),
      t('exit'),
    ].join('\n\n'),
  );
}

/** Runs --version: prints Coffer's version or, under the name veracrypt, the version of VeraCrypt that it imitates. */
export async function showVersion(session: Session): Promise<void> {
  print(session.dialect.version);
}
