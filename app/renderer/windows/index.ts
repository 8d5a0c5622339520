import type { ComponentType } from 'react';
import type { WindowName } from '../../main/bridge/windows';
import MainWindow from './main/MainWindow';
import type { WindowProps } from './window-props';

/** Loads the component that each window shows. The main window is in the first bundle, so that it starts sooner. */
export const WINDOWS: Record<WindowName, () => Promise<{ default: ComponentType<WindowProps> }>> = {
  main: async () => ({ default: MainWindow }),
  wizard: () => import('./wizard/creation/CreationWizard'),
  resize: () => import('./wizard/resize/ResizeWizard'),
  system: () => import('./wizard/system/SystemWizard'),
  manual: () => import('./manual/Manual'),
};
