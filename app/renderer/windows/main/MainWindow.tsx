import { Button, makeStyles, SplitButton, tokens } from '@fluentui/react-components';
import { useEffect, type MouseEvent, type ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { placeFavorites } from '../../../../core/pure';
import { runCommand } from '../../commands';
import { serveWindowRequests } from '../../commands/window-requests';
import { groupsOf } from '../../commands/menus';
import { isSystemSelected, selectedState, selectedVolume, selectPath, useSelection } from '../../commands/selection';
import { mountDevices } from '../../commands/volume-commands';
import { call, onEvent } from '../../frame/bridge';
import { isDialogOpen } from '../../frame/dialogs';
import { fileDropProps } from '../../frame/hooks';
import { useShared } from '../../frame/shared-state';
import { Grow, Row, Stack } from '../../parts/layout';
import { attempt } from '../../parts/messages';
import { useMenu } from '../../parts/use-menu';
import { DriveList } from './DriveList';
import { FirstSteps } from './FirstSteps';
import { FullVolumeNote } from './FullVolumeNote';
import { MenuBar } from './MenuBar';
import { VolumeBox } from './VolumeBox';

const useStyles = makeStyles({
  window: {
    display: 'flex',
    flexDirection: 'column',
    blockSize: '100%',
    backgroundColor: tokens.colorNeutralBackground3,
  },
  body: { flex: '1 1 0', minBlockSize: 0, paddingBlock: '2px 16px', paddingInline: '16px' },
  bottom: {
    display: 'grid',
    gridTemplateColumns: 'repeat(4, minmax(max-content, 1fr))',
    gap: '12px',
    minBlockSize: '38px',
  },
  mount: { flexGrow: 1 },
});

function onKeyDown(event: KeyboardEvent): void {
  if (event.key === 'F1') void runCommand('manual');
  const isBusy = isDialogOpen() || document.querySelector('[role=menu]') !== null;
  if (event.key === 'Escape' && !isBusy) void call('closeWindow');
}

/** Reads the system's state again, which the command line may have changed. */
function refreshSystem(): void {
  void call('refreshSystem');
}

function selectDropped([path]: string[]): void {
  if (!isDialogOpen()) selectPath(path);
}

function start(): () => void {
  const shared = useShared.getState();
  const first = [...shared.slots.map(({ slot }) => slot), ...placeFavorites(shared).keys()].at(0);
  const path = shared.history[0] ?? '';
  useSelection.setState({ slot: shared.preferences.lastSlot || first || 1, path, slotIsNewer: path === '' });
  const stopReady = onEvent('volumeReady', selectPath);
  // In the capturing phase, to see a dialog before Escape has closed it.
  addEventListener('keydown', onKeyDown, true);
  addEventListener('focus', refreshSystem);
  const stop = serveWindowRequests();
  return () => {
    removeEventListener('focus', refreshSystem);
    removeEventListener('keydown', onKeyDown, true);
    stop();
    stopReady();
  };
}

/** The main window. It also carries out the requests that the main process hands over. */
export default function MainWindow(): ReactNode {
  const { t } = useTranslation('main');
  const styles = useStyles();
  const menu = useMenu();
  const { cachedPasswords, wizardOpen, preferences, favorites, history, slots } = useShared();
  useSelection(({ slot }) => slot);
  useEffect(start, []);
  const isNew = !preferences.welcomed && favorites.length + history.length + slots.length === 0;
  const occupied = selectedState() !== undefined;

  return (
    <main className={styles.window} {...fileDropProps(selectDropped)}>
      <MenuBar />
      <Stack className={styles.body}>
        {isNew && <FirstSteps />}
        <DriveList />
        <FullVolumeNote />
        <Row>
          <Button onClick={() => runCommand('createVolume')}>{t('buttons.create')}</Button>
          <Grow />
          <Button
            disabledFocusable={!selectedVolume() && !isSystemSelected()}
            onClick={() => runCommand(isSystemSelected() ? 'systemProperties' : 'properties')}
          >
            {t('commands.properties')}
          </Button>
          <Button disabledFocusable={cachedPasswords === 0 && !wizardOpen} onClick={() => runCommand('wipeCache')}>
            {t('buttons.wipeCache')}
          </Button>
        </Row>
        <VolumeBox />
        <div className={styles.bottom}>
          <SplitButton
            appearance="primary"
            disabled={isSystemSelected()}
            primaryActionButton={{
              className: styles.mount,
              onClick: ({ ctrlKey }: MouseEvent) => {
                const mountCommand = ctrlKey ? 'mountWithOptions' : 'mount';
                void runCommand(occupied ? 'dismount' : mountCommand);
              },
            }}
            menuButton={{
              'aria-label': t('buttons.moreWays'),
              'aria-haspopup': 'menu',
              onClick: ({ currentTarget }: MouseEvent<HTMLElement>) =>
                menu.toggle({
                  label: t('buttons.moreWays'),
                  groups: groupsOf([['mountWithOptions', 'mountWithoutCache']]),
                  anchor: currentTarget,
                }),
            }}
          >
            {t(occupied ? 'buttons.dismount' : 'buttons.mount')}
          </SplitButton>
          <Button onClick={({ shiftKey }) => attempt(() => mountDevices({ noPrompt: shiftKey }))}>
            {t('buttons.autoMount')}
          </Button>
          <Button onClick={() => runCommand('dismountAll')}>{t('buttons.dismountAll')}</Button>
          <Button onClick={() => call('closeWindow')}>{t('buttons.exit')}</Button>
        </div>
      </Stack>
      {menu.element}
    </main>
  );
}
