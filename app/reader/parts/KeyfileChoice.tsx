import { Button } from '@fluentui/react-components';
import { Dismiss16Regular, Key16Regular } from '@fluentui/react-icons';
import type { DragEvent, ReactNode } from 'react';
import { useTranslation } from 'react-i18next';
import { toFailure, type Failure } from '../../../core/pure';
import { Grow, Row, Stack } from '../../renderer/parts/layout';
import { keyfilesInFolder } from '../work/keyfiles';
import { FileButton } from './FileButton';

interface KeyfileChoiceProps {
  keyfiles: File[];
  container?: File;
  onChange(keyfiles: File[]): void;
  onFailure(failure: Failure): void;
}

/** The list of keyfiles, with buttons that add files or a folder's files. Files can be dropped on it too. */
export function KeyfileChoice({ keyfiles, container, onChange, onFailure }: KeyfileChoiceProps): ReactNode {
  const { t } = useTranslation('reader');
  const add = (files: File[]): void => onChange([...keyfiles, ...files]);
  function addFolder(files: File[]): void {
    try {
      add(keyfilesInFolder(files, container));
    } catch (error) {
      onFailure(toFailure(error));
    }
  }
  function onDrop(event: DragEvent): void {
    event.preventDefault();
    event.stopPropagation();
    add([...event.dataTransfer.files]);
  }
  return (
    <Stack role="group" aria-label={t('common:keyfiles.title')} gap={4} onDrop={onDrop}>
      <p>{t('common:keyfiles.title')}</p>
      {keyfiles.map(({ name }, index) => (
        <Row key={index}>
          <Key16Regular />
          <Grow>
            <span style={{ overflowWrap: 'anywhere' }}>
              <bdi>{name}</bdi>
            </span>
          </Grow>
          <Button
            appearance="subtle"
            size="small"
            icon={<Dismiss16Regular />}
            aria-label={t('removeKeyfile', { name })}
            onClick={() => onChange(keyfiles.toSpliced(index, 1))}
          />
        </Row>
      ))}
      <Row>
        <FileButton label={t('common:keyfiles.addFiles')} picks="files" onPick={add} />
        <FileButton label={t('addFolder')} picks="folder" onPick={addFolder} />
      </Row>
    </Stack>
  );
}
