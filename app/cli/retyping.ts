// Lets the user type a password again while the rare key derivations are still being tried for the first.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Credentials } from '../../core';
import type { Session } from './session';
import { hasTypeAhead } from './terminal';

/** The next few derivations are quick, and a volume that has one of them should open without a question. */
const QUIET_MILLISECONDS = 400;
/** The question stays this long even if the volume opens, or a user who has just read it would type into the shell. */
const REACTION_MILLISECONDS = 2000;

const areSame = (one: Credentials, other: Credentials): boolean =>
  Buffer.compare(one.password, other.password) === 0 &&
  one.pim === other.pim &&
  JSON.stringify(one.keyfiles) === JSON.stringify(other.keyfiles);

/**
 * Says that `credentials` are probably wrong and asks for another password, until `opens` tells how their search has
 * ended. `complete` asks for the rest of the credentials.
 * Returns the new ones, or undefined if the search has opened the volume or nothing else was typed.
 * Throws 'cancelled' and what `complete` throws.
 */
export async function askWhileSearching(
  session: Session,
  credentials: Credentials,
  opens: Promise<boolean>,
  complete: (password: Uint8Array) => Promise<Credentials>,
): Promise<Credentials | undefined> {
  let hasOpened: boolean | undefined;
  const ended = opens.then((outcome) => {
    hasOpened = outcome;
  });
  await Promise.race([ended, sleep(QUIET_MILLISECONDS)]);
  // What was typed ahead, by a script for one, answers the questions that come after the search.
  if ((await hasTypeAhead()) || hasOpened !== undefined) return undefined;

  session.say('probablyWrong.notice');
  const withdrawn = new AbortController();
  const leastEnd = performance.now() + REACTION_MILLISECONDS;
  void ended.then(() => {
    setTimeout(() => withdrawn.abort(), hasOpened ? Math.max(leastEnd - performance.now(), 0) : 0).unref();
  });
  const password = await session.secretUnless(withdrawn.signal, 'probablyWrong.question');
  const typed = password?.length && !hasOpened ? await complete(password) : undefined;
  if (hasOpened) {
    session.say('probablyWrong.rightAfterAll');
    return undefined;
  }
  if (!typed || !areSame(typed, credentials)) return typed;
  if (hasOpened === undefined) session.say('probablyWrong.same');
  return undefined;
}
