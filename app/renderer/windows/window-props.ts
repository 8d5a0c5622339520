import type { WindowParameters } from '../../main/bridge/events';

export interface WindowProps {
  parameters: WindowParameters;
}
