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
import { parseLetter, slotLabel, type SlotState } from '../../../core';
import { jsonOf, listLine, propertyLines } from '../listing';
import type { Session } from '../session';
import { print } from '../terminal';
import { UsageError } from '../usage-error';
import { readSlot } from '../values';

function matching(states: SlotState[], operand: string): SlotState[] {
  const namedBy = (path: string): SlotState[] =>
    states.filter(
      (state) => !isLost(state) && [state.path, state.realPath, state.directory, state.device].includes(path),
    );
  // The plain path first: following links into a stalled volume could hang.
  const direct = namedBy(resolve(operand));
  if (direct.length > 0) return direct;
  try {
    const identity = identityOf(statSync(operand, { bigint: true }));
    const renamed = states.filter((state) => !isLost(state) && state.hostIdentity === identity);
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

export async function list(session: Session): Promise<void> {
  const states = await chosenSlots(session);
  if (session.has('json')) print(JSON.stringify(states.map(jsonOf), undefined, 2));
  if (states.length === 0) throw new UsageError('nothingMounted');
  const full = session.has('verbose') || session.invocation.command === 'volume-properties';
  for (const state of states) {
    if (isLost(state)) session.warn(session.t('errors:errors.volume-lost.problem', { drive: slotLabel(state.slot) }));
    else if (state.hostLow) session.notify({ code: 'host-low', details: { drive: slotLabel(state.slot) } });
    if (!session.has('json')) print(full && !isLost(state) ? `${propertyLines(state).join('\n')}\n` : listLine(state));
  }
}

export async function dismount(session: Session): Promise<void> {
  const options = { force: session.has('force') };
  const chosen = await chosenSlots(session);
  if (isNarrowed(session)) await dismountVolume(chosen[0].slot, options, session.operation);
  else {
    const failures = await dismountAll(options, session.operation);
    if (failures.length > 0) throw new AggregateError(failures.map(fromFailure));
  }
  if (session.has('verbose')) for (const { slot } of chosen) session.report('dismounted', { drive: slotLabel(slot) });
}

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
