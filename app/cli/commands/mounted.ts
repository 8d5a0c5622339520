// Commands on volumes that are mounted.
import { realpathSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import {
  checkFilesystem,
  CofferError,
  dismountAll,
  dismountVolume,
  fromFailure,
  identityOf,
  isLost,
  listSlots,
} from '../../../core';
import { noticesOf, parseLetter, slotLabel, type ErrorCode, type SlotState } from '../../../core';
import { offeringForce } from '../confirming';
import { Failures } from '../failures';
import { jsonOf, listLine, propertyLines } from '../listing';
import type { Session } from '../session';
import { print } from '../terminal';
import { UsageError } from '../usage-error';
import { readSlot } from '../values';

const BUSY: ErrorCode[] = ['volume-busy', 'volume-busy-unknown'];

/**
 * Those of `states` that the operand names: by the volume's path or a link to it, by its mount directory or device, or
 * by a drive letter.
 */
export function matching<State extends SlotState>(states: State[], operand: string): State[] {
  const namedBy = (path: string): State[] =>
    states.filter(
      (state: SlotState) =>
        !isLost(state) && [state.path, state.realPath, state.directory, state.device].includes(path),
    );
  // The path is compared as it is first, because following links into a stalled volume could hang.
  const direct = namedBy(resolve(operand));
  if (direct.length > 0) return direct;
  try {
    const identity = identityOf(statSync(operand, { bigint: true }));
    const renamed = states.filter((state: SlotState) => !isLost(state) && state.hostIdentity === identity);
    return renamed.length > 0 ? renamed : namedBy(realpathSync(operand));
  } catch {
    return states.filter(({ slot }) => slot === parseLetter(operand));
  }
}

const isNarrowed = (session: Session): boolean => session.has('slot') || session.invocation.operands.length > 0;

async function chosenSlots(session: Session): Promise<SlotState[]> {
  const slot = session.read('slot', readSlot);
  const [operand] = session.invocation.operands;
  const states = (await listSlots()).filter((state) => (slot ?? state.slot) === state.slot);
  const chosen = operand === undefined ? states : matching(states, operand);
  if (chosen.length === 0 && isNarrowed(session)) throw new CofferError('not-mounted');
  return chosen;
}

/**
 * Runs --list and --volume-properties. Throws 'not-mounted' if the named volume is not mounted, and a UsageError if
 * none is.
 */
export async function list(session: Session): Promise<void> {
  const states = await chosenSlots(session);
  if (session.has('json')) print(JSON.stringify(states.map(jsonOf), undefined, 2));
  if (states.length === 0) throw new UsageError('nothingMounted');
  const full = session.has('verbose') || session.invocation.command === 'volume-properties';
  for (const state of states) {
    if (isLost(state)) session.warn(session.t('errors:errors.volume-lost.problem', { drive: slotLabel(state.slot) }));
    else noticesOf(state).forEach((notice) => session.notify(notice));
    if (!session.has('json')) print(full && !isLost(state) ? `${propertyLines(state).join('\n')}\n` : listLine(state));
  }
}

/**
 * Runs --dismount for the named volume, or for all. Throws 'not-mounted' and what `dismountVolume` throws; for all
 * volumes, an AggregateError.
 */
export async function dismount(session: Session): Promise<void> {
  const chosen = await chosenSlots(session);
  const dismountOne = (slot: number): Promise<void> =>
    offeringForce(session, BUSY, (force) => dismountVolume(slot, { force }, session.operation), true);
  if (isNarrowed(session)) {
    await dismountOne(chosen[0].slot);
  } else {
    const failures = new Failures();
    for (const failure of await dismountAll({ force: session.has('force') }, session.operation)) {
      const mayForce = session.interactive && session.does('offers-force') && BUSY.includes(failure.code);
      await failures.collect(() => (mayForce ? dismountOne(failure.slot) : Promise.reject(fromFailure(failure))));
    }
    failures.throwIfAny();
  }
  for (const state of session.has('verbose') ? chosen : []) {
    session.report('dismounted', { drive: slotLabel(state.slot), path: isLost(state) ? '' : state.path });
  }
}

/**
 * Runs --check-filesystem and --repair-filesystem, and prints the checker's output. Throws 'not-mounted', or a
 * UsageError if the filesystem is left damaged.
 */
export async function check(session: Session): Promise<void> {
  const { command } = session.invocation;
  if (!isNarrowed(session)) throw new UsageError('operandMissing', { command: `--${command}` });
  const [{ slot }] = await chosenSlots(session);
  const { outcome, output } = await checkFilesystem(
    slot,
    { repair: command === 'repair-filesystem' },
    session.operation,
  );
  print(output);
  if (outcome === 'damaged') throw new UsageError('damaged');
  session.say(`common:checked.${outcome}`);
}
