import { useEffect, useEffectEvent, useState } from 'react';
import type { WindowParameters } from '../../../main/bridge/events';
import { onEvent } from '../../frame/bridge';

/**
 * Returns what the window was last asked to do. `key` changes when that is another task, so that the wizard starts
 * over.
 */
export function useOpening(initial: WindowParameters): { key: number; parameters: WindowParameters } {
  const [opening, setOpening] = useState({ key: 0, parameters: initial });
  const onReopened = useEffectEvent((parameters: WindowParameters) => {
    const isWorking = document.querySelector('fieldset:disabled') !== null;
    if (!isWorking && parameters.task !== opening.parameters.task) setOpening({ key: opening.key + 1, parameters });
  });
  useEffect(() => onEvent('reopened', (parameters) => onReopened(parameters)), []);
  return opening;
}
