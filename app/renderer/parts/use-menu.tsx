import { useRef, useState, type ComponentType, type ReactNode } from 'react';
import type { PopupMenuProps } from './PopupMenu';

type MenuRequest = Omit<PopupMenuProps, 'onClose'>;

interface MenuControl {
  element: ReactNode;
  /** What the open menu hangs from. */
  anchor?: MenuRequest['anchor'];
  open(request: MenuRequest): Promise<void>;
  toggle(request: MenuRequest): void;
}

/** Manages one pop-up menu at a time. Its code is loaded at first use, which keeps it out of the window's start. */
export function useMenu(): MenuControl {
  const [shown, setShown] = useState<{ Menu: ComponentType<PopupMenuProps>; request: MenuRequest }>();
  const opener = useRef<Element>(null);

  async function open(request: MenuRequest): Promise<void> {
    opener.current = request.anchor instanceof HTMLElement ? request.anchor : document.activeElement;
    setShown({ Menu: (await import('./PopupMenu')).default, request });
  }
  function close(): void {
    setShown(undefined);
    if (opener.current instanceof HTMLElement && document.activeElement?.closest('[role=menu]')) opener.current.focus();
  }
  return {
    element: shown && <shown.Menu key={shown.request.label} {...shown.request} onClose={close} />,
    anchor: shown?.request.anchor,
    open,
    toggle(request) {
      if (shown?.request.anchor === request.anchor) close();
      else void open(request);
    },
  };
}
