import { findLacks, installCommand, systemFamily, type Lack } from '../../../core';
import { installedElectron } from '../electron';
import type { Session } from '../session';
import { print } from '../terminal';
import { UsageError } from '../usage-error';

/** Whether no volume can be mounted in any way. */
function preventsMounting(lacks: Lack[]): boolean {
  const lacksAny = (...abilities: Lack['ability'][]): boolean =>
    lacks.some(({ ability }) => abilities.includes(ability));
  return lacksAny('fuse') || (lacksAny('devices', 'rights') && lacksAny('fuse-access', 'user-mounts'));
}

function remediesFor(session: Session, lacks: Lack[]): string[] {
  const family = systemFamily();
  const packages = [...new Set(lacks.flatMap((lack) => lack.packages))];
  const asRoot = process.getuid?.() === 0 ? '' : 'sudo ';
  const commands = lacks.flatMap(({ remedy }) => (remedy ? [asRoot + remedy] : []));
  if (family && packages.length > 0) commands.push(installCommand(family, packages));
  const paragraphs = commands.length > 0 ? [[session.t('doctor.run'), ...commands].join('\n  ')] : [];
  if (!family && packages.length > 0) paragraphs.push(`${session.t('doctor.install')}\n  ${packages.join(' ')}`);
  return paragraphs;
}

/**
 * Runs --doctor: prints what this machine lacks, what does not work without it, and how to get it. Throws a UsageError
 * if no volume can be mounted.
 */
export async function doctor(session: Session): Promise<void> {
  const lacks = await findLacks(installedElectron());
  const findings = lacks.map(({ ability, missing }) =>
    [session.t('doctor.missing', { names: missing.join(', ') }), session.t(`doctor.without.${ability}`)].join('\n  '),
  );
  print(
    lacks.length > 0 ? [findings.join('\n'), ...remediesFor(session, lacks)].join('\n\n') : session.t('doctor.well'),
  );
  if (preventsMounting(lacks)) throw new UsageError('cannotMount');
}
