import { flushSync } from 'react-dom';
import { createRoot } from 'react-dom/client';
import type { WindowName } from '../main/bridge/windows';
import { call, onEvent } from './frame/bridge';
import { followCapsLock } from './frame/caps-lock';
import { openDialog } from './frame/dialogs';
import { Frame } from './frame/Frame';
import { followKeyboardLayout } from './frame/keyboard-layout';
import { useShared } from './frame/shared-state';
import { startText } from './frame/text';
import { WINDOWS } from './windows';

followCapsLock();
followKeyboardLayout();
onEvent('state', (change) => useShared.setState(change));
onEvent('pinWanted', async ({ id, token }) => {
  await call('answerPin', { id, pin: await openDialog(() => import('./dialogs/keyfiles/PinDialog'), { token }) });
});

const loading = WINDOWS[location.hash.slice(1) as WindowName]();
const { state, parameters } = await call('start');
useShared.setState(state);
const [{ default: Content }] = await Promise.all([loading, startText()]);

flushSync(() =>
  createRoot(document.getElementById('root')!).render(
    <Frame>
      <Content parameters={parameters} />
    </Frame>,
  ),
);
await call('rendered');
