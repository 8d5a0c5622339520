import { Button, Input, makeStyles } from '@fluentui/react-components';
import { ChevronDown16Regular } from '@fluentui/react-icons';
import type { ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { runCommand } from '../../commands';
import { groupsOf, VOLUME_TOOLS } from '../../commands/menus';
import { selectedPath, selectPath, useSelection } from '../../commands/selection';
import { call } from '../../frame/bridge';
import { useShared } from '../../frame/shared-state';
import { Check } from '../../parts/controls';
import { Group, Row } from '../../parts/layout';
import { attempt } from '../../parts/messages';
import { useMenu } from '../../parts/use-menu';

const useStyles = makeStyles({
  grid: { display: 'grid', gridTemplateColumns: 'auto minmax(0, 1fr) auto', gap: '8px 12px', alignItems: 'center' },
  logo: { gridRow: 'span 2', minInlineSize: 0, padding: '4px' },
});

/** The main window's box with the path, its history, and the buttons that select a volume. */
export function VolumeBox(): ReactNode {
  const { t } = useTranslation('main');
  const styles = useStyles();
  const menu = useMenu();
  useSelection();
  const path = selectedPath();
  const { history, preferences } = useShared();
  const recent = history.map((text) => ({ text, run: () => selectPath(text) }));
  const historyButton = (
    <Button
      size="small"
      appearance="transparent"
      icon={<ChevronDown16Regular />}
      aria-label={t('history')}
      aria-haspopup="menu"
      onClick={({ currentTarget }) => menu.toggle({ label: t('history'), groups: [recent], anchor: currentTarget })}
    />
  );
  return (
    <Group title={t('columns.volume')}>
      <div className={styles.grid}>
        <Button
          className={styles.logo}
          appearance="subtle"
          aria-label={t('commands.about')}
          onClick={() => runCommand('about')}
        >
          <img src="/coffer.svg" alt="" width={56} height={56} />
        </Button>
        <Input
          aria-label={t('path')}
          input={{ dir: 'ltr' }}
          autoComplete="off"
          value={path}
          contentAfter={recent.length > 0 ? historyButton : undefined}
          onChange={(_event, { value }) => selectPath(value)}
          onKeyDown={({ key }) => {
            if (key === 'Enter') void runCommand('mount');
          }}
        />
        <Button onClick={() => runCommand('selectFile')}>{t('commands.selectFile')}</Button>
        <Row style={{ justifyContent: 'space-between', rowGap: 0 }}>
          <Check
            label={t('common:neverSaveHistory')}
            checked={!preferences.saveHistory}
            onChange={(never) => attempt(() => call('updatePreferences', { saveHistory: !never }))}
          />
          <Button
            aria-haspopup="menu"
            onClick={({ currentTarget }) =>
              menu.toggle({ label: t('buttons.volumeTools'), groups: groupsOf(VOLUME_TOOLS), anchor: currentTarget })
            }
          >
            {t('buttons.volumeTools')}
          </Button>
        </Row>
        <Button onClick={() => runCommand('selectDevice')}>{t('commands.selectDevice')}</Button>
      </div>
      {menu.element}
    </Group>
  );
}
