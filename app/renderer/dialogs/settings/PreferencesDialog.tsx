import { Button, Tab, TabList } from '@fluentui/react-components';
import { useState, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { PREFERENCE_RANGES, THEMES } from '../../../../core/pure';
import type { DialogProps } from '../../frame/dialogs';
import { Choice } from '../../parts/controls';
import { DialogFrame } from '../../parts/DialogFrame';
import { NumberField, TextField } from '../../parts/fields';
import { Hint, Stack } from '../../parts/layout';
import { Note } from '../../parts/Note';
import type { MenuEntry } from '../../parts/PopupMenu';
import { useCall } from '../../parts/use-call';
import { useMenu } from '../../parts/use-menu';
import { usePreferences } from './use-preferences';

/** Edits and saves the preferences. `moreSettings` gives the menu of the other settings dialogs. */
export default function PreferencesDialog({
  moreSettings,
  close,
}: { moreSettings(): MenuEntry[][] } & DialogProps): ReactNode {
  const { t } = useTranslation('dialogs');
  const { value, change, check, save } = usePreferences(close);
  const portable = useCall('describeInstallation')?.portable;
  const menu = useMenu();
  const inBackground = { disabled: !value.backgroundTask };
  const withoutBackground = !value.backgroundTask && <Note warning>{t('preferences.noBackground')}</Note>;
  const pages = {
    mounting: (
      <>
        {check('mountReadOnly')}
        {check('mountRemovable', { hinted: true })}
        {check('noAdmin', { hinted: true })}
        {check('hideWrites', { hinted: true })}
        {check('openAfterMount')}
        <TextField
          technical
          label={t('preferences.filesystemOptions')}
          value={value.filesystemOptions}
          onChange={(filesystemOptions) => change({ filesystemOptions })}
        />
      </>
    ),
    background: (
      <>
        {check('backgroundTask')}
        {check('exitWhenNoVolumes', inBackground)}
        {check('differentTrayIcon', inBackground)}
        {check('startOnLogon', { disabled: !value.backgroundTask || portable })}
        {check('mountDevicesOnLogon', { disabled: portable })}
        {withoutBackground}
      </>
    ),
    autoDismount: (
      <>
        {check('dismountOnLogOff', inBackground)}
        {check('dismountOnSessionLock', inBackground)}
        {check('dismountOnScreenSaver', inBackground)}
        {check('dismountOnSuspend', inBackground)}
        {check('dismountOnIdle', inBackground)}
        <div style={{ marginInlineStart: 28, marginBlockEnd: 6, maxInlineSize: 200 }}>
          <NumberField
            label={t('preferences.idleMinutes')}
            disabled={!value.dismountOnIdle || !value.backgroundTask}
            value={value.idleMinutes}
            onChange={(idleMinutes) => change({ idleMinutes })}
          />
        </div>
        {check('forceAutoDismount', inBackground)}
        {withoutBackground}
      </>
    ),
    cache: (
      <>
        {check('cachePasswords', { hinted: true })}
        {check('cachePim')}
        {check('cacheDuringFavorites')}
        {check('wipeCacheOnExit')}
        {check('wipeCacheOnAutoDismount')}
        {check('legacyPasswordLength')}
      </>
    ),
    appearance: (
      <>
        <Choice
          label={t('preferences.theme')}
          value={value.theme}
          options={THEMES.map((theme) => ({ value: theme, label: t(`preferences.themes.${theme}`) }))}
          onChange={(theme) => change({ theme })}
        />
        {check('hideEmptyLetters')}
        {check('hideWaitDialog')}
        <Hint>{t('preferences.zoom', { number: value.zoomPercent })}</Hint>
      </>
    ),
  };
  const [page, setPage] = useState<keyof typeof pages>('mounting');
  const { min, max } = PREFERENCE_RANGES.idleMinutes;
  const more = (
    <Button
      aria-haspopup="menu"
      onClick={({ currentTarget }) =>
        menu.toggle({ label: t('preferences.more'), groups: moreSettings(), anchor: currentTarget })
      }
    >
      {t('preferences.more')}
    </Button>
  );
  return (
    <DialogFrame
      title={t('preferences.title')}
      width={740}
      onCancel={close}
      onSubmit={save}
      submitDisabled={value.idleMinutes < min || value.idleMinutes > max}
      extraActions={more}
    >
      <div
        style={{ display: 'grid', gridTemplateColumns: 'auto 1fr', gap: 24, minBlockSize: 340, alignItems: 'start' }}
      >
        <TabList
          vertical
          selectTabOnFocus
          selectedValue={page}
          onTabSelect={(_event, data) => setPage(data.value as typeof page)}
        >
          {Object.keys(pages).map((name) => (
            <Tab key={name} value={name} style={{ textAlign: 'start' }}>
              {t(`preferences.pages.${name}`)}
            </Tab>
          ))}
        </TabList>
        <Stack key={page} gap={4} role="tabpanel" aria-label={t(`preferences.pages.${page}`)}>
          {pages[page]}
        </Stack>
      </div>
      {menu.element}
    </DialogFrame>
  );
}
