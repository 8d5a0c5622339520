import { CIPHER_NAMES, CREATABLE_KDFS, KDFS, type CipherName, type KdfName } from '../../core';
import type { OptionName } from './options';
import type { Session } from './session';
import { tell } from './terminal';
import { readCipher, readKdf, type Reader } from './values';

/** An option's value, or a pick from a numbered list. With nobody to ask, `fallback`. */
export async function choose<Choice extends string>(
  session: Session,
  option: OptionName,
  reader: Reader<Choice>,
  labels: Partial<Record<Choice, string>>,
  fallback: Choice,
): Promise<Choice> {
  const given = session.read(option, reader);
  if (given || !session.interactive) return given ?? fallback;
  const choices = Object.keys(labels) as Choice[];
  session.say(`choices.${option}`);
  choices.forEach((choice, index) => tell(` ${index + 1}) ${labels[choice]}`));
  for (;;) {
    const answer = await session.ask('select', { number: choices.indexOf(fallback) + 1 });
    const choice = answer ? choices[Number(answer) - 1] : fallback;
    if (choice) return choice;
  }
}

export async function chooseAlgorithms(session: Session): Promise<{ cipher: CipherName; kdf: KdfName }> {
  const ciphers = Object.fromEntries(CIPHER_NAMES.map((name) => [name, name]));
  const kdfs = Object.fromEntries(CREATABLE_KDFS.map((name) => [name, KDFS[name].shortLabel]));
  return {
    cipher: await choose(session, 'encryption', readCipher, ciphers, 'AES'),
    kdf: await choose(session, 'hash', readKdf, kdfs, 'sha512'),
  };
}
