import { Button } from '@fluentui/react-components';
import { useRef, type ReactNode } from 'react';

interface FileButtonProps {
  label: string;
  picks: 'file' | 'files' | 'folder';
  autoFocus?: boolean;
  onPick(files: File[]): void;
}

/** A button that opens the browser's file chooser. For a folder, `onPick` gets every file under it. */
export function FileButton({ label, picks, autoFocus, onPick }: FileButtonProps): ReactNode {
  const input = useRef<HTMLInputElement>(null);
  function choose(): void {
    input.current!.webkitdirectory = picks === 'folder';
    input.current!.click();
  }
  return (
    <>
      <Button autoFocus={autoFocus} onClick={choose}>
        {label}
      </Button>
      <input
        ref={input}
        type="file"
        hidden
        name={picks}
        multiple={picks === 'files'}
        onChange={({ target }) => {
          const files = [...target.files!];
          // The same file can then be chosen again, as it must be once it has changed.
          target.value = '';
          onPick(files);
        }}
      />
    </>
  );
}
