import { makeStyles, mergeClasses, tokens } from '@fluentui/react-components';
import { useEffect, useId, useRef, type KeyboardEvent, type MouseEvent, type ReactNode } from 'react';

export interface Column<Item> {
  title: string;
  /** A CSS grid track. Columns without one share what is left. */
  width?: string;
  numeric?: boolean;
  cell(item: Item): ReactNode;
}

interface ListViewProps<Item, Key> {
  label: string;
  columns: Column<Item>[];
  rows: Item[];
  keyOf(item: Item): Key;
  selected: Key[];
  onSelect(keys: Key[]): void;
  multiple?: boolean;
  /** Is called for a double-click on a row, and for Enter unless `onEnter` is given. */
  onActivate?(item: Item): void;
  onEnter?(): void;
  /** Is called for a right click or the Menu key, after the row has been selected. */
  onMenu?(point: { x: number; y: number }): void;
  /** The row that a typed character jumps to. */
  findByCharacter?(character: string): Item | undefined;
  /** The height in pixels. Without it, the list fills its flex parent. */
  height?: number;
  empty?: string;
  autoFocus?: boolean;
  /** The selected row is scrolled into view again whenever this changes. */
  revealKey?: unknown;
}

const ROW_HEIGHT = 28;
const PAGE_ROWS = 8;

const useStyles = makeStyles({
  list: {
    display: 'grid',
    alignContent: 'start',
    gridAutoRows: 'max-content',
    boxSizing: 'border-box',
    minBlockSize: 0,
    minInlineSize: 0,
    paddingInline: '4px',
    paddingBlockEnd: '4px',
    overflowY: 'auto',
    scrollPaddingBlock: '36px 4px',
    border: `1px solid ${tokens.colorNeutralStroke2}`,
    borderRadius: tokens.borderRadiusXLarge,
    backgroundColor: tokens.colorNeutralBackground1,
    outlineStyle: 'none',
    ':focus-visible [data-current], :focus-visible:not([aria-activedescendant])': {
      outline: `1px solid ${tokens.colorStrokeFocus2}`,
      outlineOffset: '-1px',
    },
  },
  row: { display: 'grid', gridColumn: '1 / -1', gridTemplateColumns: 'subgrid', alignItems: 'center' },
  header: {
    position: 'sticky',
    insetBlockStart: 0,
    zIndex: 1,
    blockSize: '32px',
    marginBlockEnd: '3px',
    color: tokens.colorNeutralForeground3,
    fontSize: tokens.fontSizeBase200,
    backgroundColor: tokens.colorNeutralBackground1,
    borderBottom: `1px solid ${tokens.colorNeutralStroke2}`,
  },
  item: {
    position: 'relative',
    minBlockSize: `${ROW_HEIGHT}px`,
    borderRadius: tokens.borderRadiusMedium,
    ':hover': { backgroundColor: tokens.colorSubtleBackgroundHover },
  },
  selected: {
    backgroundColor: tokens.colorBrandBackground2,
    ':hover': { backgroundColor: tokens.colorBrandBackground2 },
    '::before': {
      content: '""',
      position: 'absolute',
      insetInlineStart: 0,
      insetBlock: '6px',
      inlineSize: '3px',
      backgroundColor: tokens.colorCompoundBrandStroke,
      borderRadius: '2px',
    },
  },
  cell: { paddingInline: '10px', overflow: 'hidden', textOverflow: 'ellipsis', whiteSpace: 'nowrap' },
  numeric: { textAlign: 'end', fontVariantNumeric: 'tabular-nums' },
  empty: { gridColumn: '1 / -1', padding: '32px 16px', textAlign: 'center', color: tokens.colorNeutralForeground3 },
});

/** A table with selectable rows, like Windows' list view. It is one tab stop, and the arrow keys move the selection. */
export function ListView<Item, Key extends string | number>(props: ListViewProps<Item, Key>): ReactNode {
  const { columns, rows, keyOf, selected, onSelect, multiple, onActivate, onMenu, height, autoFocus } = props;
  const styles = useStyles();
  const id = useId();
  const list = useRef<HTMLDivElement>(null);
  const keys = rows.map(keyOf);
  const current = keys.indexOf(selected[selected.length - 1]);
  const currentRow = (): Element | null | undefined => list.current?.querySelector('[data-current]');
  useEffect(() => {
    currentRow()?.scrollIntoView({ block: 'nearest' });
  }, [current, props.revealKey]);
  useEffect(() => {
    if (autoFocus) list.current?.focus();
  }, [autoFocus]);

  function select(index: number, { shiftKey = false, ctrlKey = false }): void {
    const key = keys[index];
    const anchor = keys.indexOf(selected[0]);
    if (multiple && shiftKey && anchor >= 0) {
      const range = keys.slice(Math.min(anchor, index), Math.max(anchor, index) + 1);
      onSelect(anchor <= index ? range : range.reverse());
    } else if (multiple && ctrlKey) {
      onSelect(selected.includes(key) ? selected.filter((other) => other !== key) : [...selected, key]);
    } else {
      onSelect([key]);
    }
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (rows.length === 0 || event.altKey) return;
    const steps: Record<string, number> = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: PAGE_ROWS,
      PageUp: -PAGE_ROWS,
      Home: -Infinity,
      End: Infinity,
    };
    const typed = event.key.length === 1 && !event.ctrlKey ? props.findByCharacter?.(event.key) : undefined;
    if (event.key in steps) {
      select(Math.max(0, Math.min(rows.length - 1, current + steps[event.key])), { shiftKey: event.shiftKey });
    } else if (typed !== undefined) {
      onSelect([keyOf(typed)]);
    } else if (multiple && event.ctrlKey && event.key === 'a') {
      onSelect(keys);
    } else if (event.key === 'Enter' && props.onEnter) {
      props.onEnter();
    } else if (event.key === 'Enter' && onActivate && current >= 0) {
      onActivate(rows[current]);
    } else {
      return;
    }
    event.preventDefault();
  }

  function onContextMenu(event: MouseEvent): void {
    event.preventDefault();
    const row = currentRow()?.getBoundingClientRect();
    const fromKeyboard = event.button !== 2 && row;
    onMenu?.(fromKeyboard ? { x: row.x + row.width / 4, y: row.bottom } : { x: event.clientX, y: event.clientY });
  }

  const cellClass = ({ numeric }: Column<Item>): string => mergeClasses(styles.cell, numeric && styles.numeric);
  return (
    <div
      ref={list}
      role="grid"
      tabIndex={0}
      aria-label={props.label}
      aria-multiselectable={multiple}
      aria-activedescendant={current >= 0 ? `${id}-${current}` : undefined}
      className={styles.list}
      style={{
        gridTemplateColumns: columns.map(({ width }) => width ?? 'minmax(0, 1fr)').join(' '),
        ...(height ? { blockSize: height } : { flex: '1 1 0' }),
      }}
      onKeyDown={onKeyDown}
      onContextMenu={onContextMenu}
    >
      <div role="row" className={mergeClasses(styles.row, styles.header)}>
        {columns.map((column) => (
          <div key={column.title} role="columnheader" className={cellClass(column)}>
            {column.title}
          </div>
        ))}
      </div>
      {rows.map((item, index) => {
        const isSelected = selected.includes(keys[index]);
        return (
          <div
            key={keys[index]}
            id={`${id}-${index}`}
            role="row"
            aria-selected={isSelected}
            data-current={index === current || undefined}
            className={mergeClasses(styles.row, styles.item, isSelected && styles.selected)}
            onMouseDown={(event) => {
              if (event.button === 0 || !isSelected) select(index, event);
            }}
            onDoubleClick={() => onActivate?.(item)}
          >
            {columns.map((column) => {
              const content = column.cell(item);
              const isText = typeof content === 'string';
              return (
                <div
                  key={column.title}
                  role="gridcell"
                  className={cellClass(column)}
                  title={isText ? content : undefined}
                >
                  {isText ? <bdi>{content}</bdi> : content}
                </div>
              );
            })}
          </div>
        );
      })}
      {rows.length === 0 && props.empty && (
        <div role="row" className={styles.empty}>
          <div role="gridcell">{props.empty}</div>
        </div>
      )}
    </div>
  );
}
