import { Button, Field, Input } from '@fluentui/react-components';
import { useState, type KeyboardEvent, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { HOT_KEY_ACTIONS, HOT_KEY_MODIFIERS, hotKeyText, type HotKeyAction } from '../../../../core/pure';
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

export default function HotKeysDialog({ close }: DialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const { value, change, check, save } = usePreferences(close);
  const { refusedHotKeys } = useShared();
  const installation = useCall('describeInstallation');
  const [action, setAction] = useState<HotKeyAction>(HOT_KEY_ACTIONS[0]);
  const [modifiers, setModifiers] = useState(Ctrl | Alt);
  const [keyCode, setKeyCode] = useState(0);
  const [problem, setProblem] = useState<string>();
  const shortcut = hotKeyText(modifiers, keyCode);
  const { hotKeys } = value;

  function readKey(event: KeyboardEvent): void {
    if (event.key === 'Tab' || event.key === 'Escape' || !hotKeyText(0, event.keyCode)) return;
    event.preventDefault();
    setKeyCode(event.keyCode);
    setProblem(undefined);
  }

  async function assign(wanted: string): Promise<void> {
    const holder = HOT_KEY_ACTIONS.find((other) => other !== action && hotKeys[other] === wanted);
    if (holder) return setProblem(t('hotKeys.duplicate', { action: t(`hotKeys.actions.${holder}`) }));
    // Alone or with Shift, a key would be taken away from every program that types it.
    if ((modifiers & ~Shift) === 0 && (!/F\d+$/.test(wanted) || /^F(1|12)$/.test(wanted)))
      return setProblem(t('hotKeys.needsModifier'));
    if (!(await call('isShortcutFree', wanted))) return setProblem(t('hotKeys.taken'));
    change({ hotKeys: { ...hotKeys, [action]: wanted } });
  }

  const shortcutOf = (each: HotKeyAction): string | undefined =>
    hotKeys[each] && refusedHotKeys.includes(each) ? t('hotKeys.refused', { shortcut: hotKeys[each] }) : hotKeys[each];
  const command = t('hotKeys.command', { command: `coffer --action=${ACTION_OF_HOT_KEY[action]}` });
  return (
    <DialogFrame
      title={t('hotKeys.title')}
      width={680}
      onCancel={close}
      onSubmit={save}
      extraActions={<Button onClick={() => change({ hotKeys: {} })}>{t('common:reset')}</Button>}
    >
      {installation?.hotKeysWork === false && <Note warning>{t('hotKeys.unavailable')}</Note>}
      <ListView
        label={t('hotKeys.title')}
        height={296}
        columns={[
          { title: t('hotKeys.action'), cell: (each) => t(`hotKeys.actions.${each}`) },
          { title: t('hotKeys.shortcut'), width: 'minmax(160px, auto)', cell: shortcutOf },
        ]}
        rows={HOT_KEY_ACTIONS}
        keyOf={(each) => each}
        selected={[action]}
        onSelect={([each]) => setAction(each)}
      />
      <Field label={t('hotKeys.key')} validationMessage={problem}>
        <Row>
          <Input style={{ inlineSize: 90 }} value={hotKeyText(0, keyCode) ?? ''} onKeyDown={readKey} />
          <Grow />
          <Button disabledFocusable={!shortcut} onClick={() => attempt(() => assign(shortcut!))}>
            {t('hotKeys.assign')}
          </Button>
          <Button
            disabledFocusable={!hotKeys[action]}
            onClick={() => change({ hotKeys: { ...hotKeys, [action]: undefined } })}
          >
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
            onChange={() => setModifiers(modifiers ^ bit)}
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
