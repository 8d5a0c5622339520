import type { ReactNode } from 'react';
import { DialogSurface, type DialogSurfaceProps } from './DialogSurface';
import { attempt } from './messages';

/** A dialog that shows a failure of `onSubmit` in a message box, and stays. */
export function DialogFrame({ onSubmit, ...props }: DialogSurfaceProps): ReactNode {
  return <DialogSurface {...props} onSubmit={onSubmit && (() => attempt(onSubmit))} />;
}
