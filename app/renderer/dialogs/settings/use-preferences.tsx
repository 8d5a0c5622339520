import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import type { Preferences } from '../../../../core/pure';
import { call } from '../../frame/bridge';
import { useShared } from '../../frame/shared-state';
import { Check } from '../../parts/controls';

type Flag = { [Name in keyof Preferences]: Preferences[Name] extends boolean ? Name : never }[keyof Preferences];

interface PreferencesDraft {
  value: Preferences;
  change(part: Partial<Preferences>): void;
  /** A check box that is labelled by the preference's name. */
  check(name: Flag, options?: { disabled?: boolean; hinted?: boolean }): ReactNode;
  save(last?: Partial<Preferences>): Promise<void>;
}

/**
 * Holds a dialog's changes to the preferences until `save` stores them and calls `close`. Only what was changed is
 * saved, so a dialog opened on top of this one keeps its own changes.
 */
export function usePreferences(close: () => void): PreferencesDraft {
  const { t } = useTranslation('dialogs');
  const [changes, setChanges] = useState<Partial<Preferences>>({});
  const value = { ...useShared(({ preferences }) => preferences), ...changes };
  const change = (part: Partial<Preferences>): void => setChanges((earlier) => ({ ...earlier, ...part }));
  return {
    value,
    change,
    check: (name, { disabled, hinted } = {}) => (
      <Check
        label={t(`flags.${name}`)}
        hint={hinted ? t(`hints.${name}`) : undefined}
        checked={value[name]}
        disabled={disabled}
        onChange={(on) => change({ [name]: on })}
      />
    ),
    save: (last) => call('updatePreferences', { ...changes, ...last }).then(() => close()),
  };
}
