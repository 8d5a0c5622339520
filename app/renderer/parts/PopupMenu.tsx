import { makeStyles, Menu, MenuDivider, MenuItem, MenuList, MenuPopover } from '@fluentui/react-components';
import { Fragment, type KeyboardEvent, type ReactNode } from 'react';
import { attempt } from './messages';

export interface MenuEntry {
  text: string;
  disabled?: boolean;
  run(): unknown;
}

export interface PopupMenuProps {
  label: string;
  /** The entries, in groups that are drawn with a line between them. */
  groups: MenuEntry[][];
  /** The button that it hangs from, or where the pointer was. */
  anchor: HTMLElement | { x: number; y: number };
  onClose(): void;
  onKeyDown?(event: KeyboardEvent): void;
}

const useStyles = makeStyles({
  popover: { maxInlineSize: '90vw', borderRadius: '8px' },
  item: { maxInlineSize: 'none', minBlockSize: '28px', paddingBlock: '4px', paddingInline: '10px' },
});

/** An open menu at `anchor`. A failure of the chosen entry is shown to the user. */
export default function PopupMenu({ label, groups, anchor, onClose, onKeyDown }: PopupMenuProps): ReactNode {
  const styles = useStyles();
  const target =
    anchor instanceof HTMLElement ? anchor : { getBoundingClientRect: () => new DOMRect(anchor.x, anchor.y) };
  return (
    <Menu
      open
      positioning={{ target, position: 'below', align: 'start', autoSize: 'height' }}
      onOpenChange={(event, { open }) => {
        // A click on the menu's own button is left to that button, which toggles it.
        const isOnButton = anchor instanceof HTMLElement && anchor.contains(event.target as Node);
        if (!open && !isOnButton) onClose();
      }}
    >
      <MenuPopover className={styles.popover} onKeyDown={onKeyDown}>
        <MenuList aria-label={label} aria-labelledby={undefined}>
          {groups
            .filter((group) => group.length > 0)
            .map((group, index) => (
              <Fragment key={index}>
                {index > 0 && <MenuDivider />}
                {group.map(({ text, disabled, run }, position) => (
                  // Deferred, so that the focus is back in the window before a dialog notes where to return it.
                  <MenuItem
                    key={position}
                    className={styles.item}
                    disabled={disabled}
                    onClick={() => setTimeout(() => attempt(run))}
                  >
                    <bdi>{text}</bdi>
                  </MenuItem>
                ))}
              </Fragment>
            ))}
        </MenuList>
      </MenuPopover>
    </Menu>
  );
}
