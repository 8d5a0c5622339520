import type { CipherName, KdfName } from '../../core';
import type { OptionName } from './options';
import type { Session } from './session';
import { printMessage } from './terminal';
import { readCipher, readKdf, type Reader } from './values';

type Labels<Choice extends string> = Partial<Record<Choice, string>>;

/**
 * Prints a numbered menu, and asks until the user picks an entry. An empty answer takes `fallback`, if there is one.
 * Throws 'cancelled' if the input ends.
 */
export async function pick<Choice extends string>(
  session: Session,
  title: string,
  labels: Labels<Choice>,
  fallback?: Choice,
): Promise<Choice> {
  const choices = Object.keys(labels) as Choice[];
  session.say(`choices.${title}`);
  choices.forEach((choice, index) => printMessage(` ${index + 1}) ${labels[choice]}`));
  for (;;) {
    const answer = await session.ask(fallback ? 'select' : title, { number: choices.indexOf(fallback!) + 1 });
    const choice = answer ? choices[Number(answer) - 1] : fallback;
    if (choice) return choice;
  }
}

/**
 * Returns the option's value if it is given, else the user's pick from a menu, and with --non-interactive `fallback`.
 * Throws a UsageError for an invalid value.
 */
export async function choose<Choice extends string>(
  session: Session,
  option: OptionName,
  reader: Reader<Choice>,
  labels: Labels<Choice>,
  fallback: Choice,
): Promise<Choice> {
  return session.read(option, reader) ?? (session.interactive ? pick(session, option, labels, fallback) : fallback);
}

/**
 * Gets the cipher and the key derivation for a new volume from the options or from menus. Throws a UsageError for an
 * unknown name.
 */
export async function chooseAlgorithms(
  session: Session,
  isOffered: (cipher: CipherName) => boolean = () => true,
): Promise<{ cipher: CipherName; kdf: KdfName }> {
  const { ciphers, kdfs } = session.dialect;
  const offered = Object.fromEntries(Object.entries(ciphers).filter(([name]) => isOffered(name as CipherName)));
  const cipher = await choose(session, 'encryption', readCipher, offered, 'AES');
  const kdf = await choose(session, 'hash', readKdf, kdfs, 'sha512');
  if (kdf === 'argon2id') session.notify({ code: 'argon2-is-recent' });
  return { cipher, kdf };
}
