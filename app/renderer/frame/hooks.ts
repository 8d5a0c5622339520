import { useEffect, useEffectEvent, type DragEvent } from 'react';
import { call, onEvent, pathOf } from './bridge';

/** Sets the window's title. */
export function useWindowTitle(title: string): void {
  useEffect(() => {
    document.title = title;
  }, [title]);
}

/** While `active`, the window closes only if `mayClose` agrees. */
export function useCloseGuard(active: boolean, mayClose: () => Promise<boolean>): void {
  const onCloseWanted = useEffectEvent(async () => {
    if (await mayClose()) await call('closeWindow');
  });
  useEffect(() => {
    if (!active) return;
    void call('guardClose', true);
    const stop = onEvent('closeWanted', () => onCloseWanted());
    return () => {
      stop();
      void call('guardClose', false);
    };
  }, [active]);
}

type DropHandlers = Record<'onDragOver' | 'onDrop', (event: DragEvent) => void>;

/** Returns props that make an element accept dropped files, whose paths go to `onPaths`. */
export function fileDropProps(onPaths: (paths: string[]) => void): DropHandlers {
  return {
    onDragOver(event) {
      if (event.dataTransfer.types.includes('Files')) event.preventDefault();
    },
    onDrop(event) {
      const paths = [...event.dataTransfer.files].map(pathOf).filter(Boolean);
      if (paths.length === 0) return;
      event.preventDefault();
      event.stopPropagation();
      onPaths(paths);
    },
  };
}
