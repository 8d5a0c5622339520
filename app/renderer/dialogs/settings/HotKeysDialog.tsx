import { Button, Field, Input } from '@fluentui/react-components';
import { useState, type KeyboardEvent, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { HOT_KEY_ACTIONS, HOT_KEY_MODIFIERS, hotKeyText, type HotKeyAction, type HotKeys } from '../../../../core/pure';
import { ACTION_OF_HOT_KEY } from '../../../shared/hot-key-actions';
import { call } from '../../frame/bridge';
import type { DialogProps } from '../../frame/dialogs';
import { useShared } from '../../frame/shared-state';
import { Check } from '../../parts/controls';
import { DialogFrame } from '../../parts/DialogFrame';
import { Grow, Hint, Row } from '../../parts/layout';
import { ListView } from '../../parts/ListView';
import { attempt } from '../../parts/messages';
import { Note } from '../../parts/Note';
import { useCall } from '../../parts/use-call';
import { usePreferences } from './use-preferences';

const { Ctrl, Shift, Alt } = HOT_KEY_MODIFIERS;

/** Assigns and saves the system-wide hot keys. */
export default function HotKeysDialog({ close }: DialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const { value, change, check, save } = usePreferences(close);
  const { refusedHotKeys } = useShared();
  const installation = useCall('describeInstallation');
  const [chosen, setChosen] = useState<HotKeyAction>();
  const action = chosen ?? HOT_KEY_ACTIONS[0];
  /** The shortcut in the boxes is newer than the last click on Assign. */
  const [unassigned, setUnassigned] = useState(false);
  const [modifiers, setModifiers] = useState(Ctrl | Alt);
  const [keyCode, setKeyCode] = useState(0);
  const [problem, setProblem] = useState<string>();
  const shortcut = hotKeyText(modifiers, keyCode);
  const { hotKeys } = value;

  function readKey(event: KeyboardEvent): void {
    if (event.key === 'Tab' || event.key === 'Escape' || !hotKeyText(0, event.keyCode)) return;
    event.preventDefault();
    setKeyCode(event.keyCode);
    setUnassigned(true);
    setProblem(undefined);
  }

  async function problemWith(wanted: string): Promise<string | undefined> {
    const holder = HOT_KEY_ACTIONS.find((other) => other !== action && hotKeys[other] === wanted);
    if (holder) return t('hotKeys.duplicate', { action: t(`hotKeys.actions.${holder}`) });
    // Alone or with Shift, a key would be taken away from every program that types it.
    if ((modifiers & ~Shift) === 0 && (!/F\d+$/.test(wanted) || /^F(1|12)$/.test(wanted))) {
      return t('hotKeys.needsModifier');
    }
    return (await call('isShortcutFree', wanted)) ? undefined : t('hotKeys.taken');
  }

  /** Resolves with the hot keys as they then are, or with undefined if the shortcut is refused. */
  async function assign(): Promise<HotKeys | undefined> {
    setUnassigned(false);
    const refusal = await problemWith(shortcut!);
    setProblem(refusal);
    if (refusal) return undefined;
    const assigned = { ...hotKeys, [action]: shortcut };
    change({ hotKeys: assigned });
    return assigned;
  }

  async function select(next: HotKeyAction): Promise<void> {
    // A key that is typed before any action is chosen is meant for the one that is chosen next.
    if (unassigned && chosen && !(await assign())) return;
    setChosen(next);
  }

  async function submit(): Promise<void> {
    const all = unassigned ? await assign() : hotKeys;
    if (all) await save({ hotKeys: all });
  }

  function replaceAll(all: HotKeys): void {
    setUnassigned(false);
    change({ hotKeys: all });
  }

  const shortcutOf = (each: HotKeyAction): string | undefined =>
    hotKeys[each] && refusedHotKeys.includes(each) ? t('hotKeys.refused', { shortcut: hotKeys[each] }) : hotKeys[each];
  const command = t('hotKeys.command', { command: `coffer --action=${ACTION_OF_HOT_KEY[action]}` });
  return (
    <DialogFrame
      title={t('hotKeys.title')}
      width={680}
      onCancel={close}
      onSubmit={submit}
      extraActions={<Button onClick={() => replaceAll({})}>{t('common:reset')}</Button>}
    >
      {installation?.desktopDecidesHotKeys && <Note>{t('hotKeys.desktopDecides')}</Note>}
      <ListView
        label={t('hotKeys.title')}
        height={Math.min(296, innerHeight - 320)}
        columns={[
          { title: t('hotKeys.action'), cell: (each) => t(`hotKeys.actions.${each}`) },
          { title: t('hotKeys.shortcut'), width: 'minmax(160px, auto)', cell: shortcutOf },
        ]}
        rows={HOT_KEY_ACTIONS}
        keyOf={(each) => each}
        selected={[action]}
        onSelect={([each]) => attempt(() => select(each))}
      />
      <Field label={t('hotKeys.key')} validationMessage={problem}>
        <Row>
          <Input style={{ inlineSize: 90 }} value={hotKeyText(0, keyCode) ?? ''} onKeyDown={readKey} />
          <Grow />
          <Button disabledFocusable={!shortcut} onClick={() => attempt(assign)}>
            {t('hotKeys.assign')}
          </Button>
          <Button disabledFocusable={!hotKeys[action]} onClick={() => replaceAll({ ...hotKeys, [action]: undefined })}>
            {t('common:remove')}
          </Button>
        </Row>
      </Field>
      <Row gap={0} style={{ columnGap: 12, marginBlock: -8 }}>
        {Object.entries(HOT_KEY_MODIFIERS).map(([name, bit]) => (
          <Check
            key={name}
            label={name}
            checked={(modifiers & bit) !== 0}
            onChange={() => {
              setModifiers(modifiers ^ bit);
              setUnassigned(shortcut !== undefined);
            }}
          />
        ))}
        <Grow />
        {check('hotKeySound')}
        {check('hotKeyNotification')}
      </Row>
      <Hint style={{ userSelect: 'text' }}>{command}</Hint>
    </DialogFrame>
  );
}
