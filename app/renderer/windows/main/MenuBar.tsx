import { makeStyles, tokens } from '@fluentui/react-components';
import { useEffect, useEffectEvent, useRef, useState, type KeyboardEvent, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { favoriteEntries } from '../../commands/favorite-entries';
import { groupsOf, MENU_BAR } from '../../commands/menus';
import { isDialogOpen } from '../../frame/dialogs';
import { useMenu } from '../../parts/use-menu';

const NAMES = Object.keys(MENU_BAR) as (keyof typeof MENU_BAR)[];

const useStyles = makeStyles({
  bar: { display: 'flex', flexWrap: 'wrap', paddingBlock: '4px', paddingInline: '6px' },
  title: {
    paddingBlock: '4px',
    paddingInline: '10px',
    border: 'none',
    borderRadius: tokens.borderRadiusMedium,
    backgroundColor: 'transparent',
    color: 'inherit',
    font: 'inherit',
    ':hover, &[aria-expanded=true]': { backgroundColor: tokens.colorNeutralBackground3Selected },
    ':focus-visible': { outline: `2px solid ${tokens.colorStrokeFocus2}` },
  },
});

/** "Favor&ites" has the access key I. */
function splitTitle(title: string): { before: string; key: string; after: string } {
  const [before, rest = ''] = title.split('&');
  return { before, key: rest.slice(0, 1), after: rest.slice(1) };
}

/** The main window's menu bar, which Alt with an access key and F10 reach too. */
export function MenuBar(): ReactNode {
  const { t, i18n } = useTranslation('main');
  const styles = useStyles();
  const menu = useMenu();
  const buttons = useRef<HTMLButtonElement[]>([]);
  const [tabStop, setTabStop] = useState(0);
  const [altHeld, setAltHeld] = useState(false);
  const titles = NAMES.map((name) => splitTitle(t(`menus.${name}`)));

  function neighbour(index: number, { key }: KeyboardEvent): number | undefined {
    if (key !== 'ArrowLeft' && key !== 'ArrowRight') return undefined;
    const forward = (key === 'ArrowRight') === (i18n.dir() === 'ltr');
    return (index + (forward ? 1 : NAMES.length - 1)) % NAMES.length;
  }

  const request = (index: number): Parameters<typeof menu.open>[0] => ({
    label: Object.values(titles[index]).join(''),
    groups: [...groupsOf(MENU_BAR[NAMES[index]]), NAMES[index] === 'favorites' ? favoriteEntries() : []],
    anchor: buttons.current[index],
    onKeyDown(event) {
      const next = neighbour(index, event);
      if (next !== undefined) void menu.open(request(next));
    },
  });

  function onTitleKey(index: number, event: KeyboardEvent): void {
    const next = neighbour(index, event);
    if (next !== undefined) buttons.current[next].focus();
    else if (event.key === 'ArrowDown') void menu.open(request(index));
  }

  const onWindowKey = useEffectEvent((event: globalThis.KeyboardEvent) => {
    setAltHeld(event.altKey);
    if (event.type !== 'keydown' || event.ctrlKey || isDialogOpen()) return;
    // On an Arabic layout, a key stands for the Latin letter at the same position.
    const letter = /^\p{Script=Arabic}+$/u.test(event.key) ? event.code.replace('Key', '') : event.key;
    const index = titles.findIndex(({ key }) => key.toLowerCase() === letter.toLowerCase());
    if (event.altKey && index >= 0) void menu.open(request(index));
    else if (event.key === 'F10' && !event.shiftKey) buttons.current[0].focus();
    else return;
    event.preventDefault();
  });
  useEffect(() => {
    const listening = new AbortController();
    for (const type of ['keydown', 'keyup'] as const) addEventListener(type, (event) => onWindowKey(event), listening);
    return () => listening.abort();
  }, []);

  return (
    <>
      <div role="menubar" aria-label={t('menuBar')} className={styles.bar}>
        {titles.map(({ before, key, after }, index) => (
          <button
            key={NAMES[index]}
            ref={(button) => {
              if (button) buttons.current[index] = button;
            }}
            role="menuitem"
            aria-haspopup="menu"
            aria-expanded={menu.anchor !== undefined && menu.anchor === buttons.current[index]}
            tabIndex={index === tabStop ? 0 : -1}
            className={styles.title}
            onFocus={() => setTabStop(index)}
            onClick={() => menu.toggle(request(index))}
            onMouseEnter={() => {
              if (menu.anchor) void menu.open(request(index));
            }}
            onKeyDown={(event) => onTitleKey(index, event)}
          >
            {before}
            {altHeld ? <u>{key}</u> : key}
            {after}
          </button>
        ))}
      </div>
      {menu.element}
    </>
  );
}
