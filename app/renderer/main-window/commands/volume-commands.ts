import { pickFile } from '../../frame/pickers';
import { t } from '../../frame/text';
import { useSelection } from '../selection';
import type { Command } from './command';

async function selectFile(): Promise<void> {
  const path = await pickFile(t('main:pickVolume'));
  if (path) useSelection.setState({ path });
}

export const volumeCommands = {
  selectFile: { label: 'main:commands.selectFile', run: selectFile },
} satisfies Record<string, Command>;
