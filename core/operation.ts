import type { Elevation } from './mount/elevation';
import type { Notice, Progress } from './types';

/** How a long call talks to its caller. Core never prompts or prints. */
export interface Operation {
  signal?: AbortSignal;
  onProgress?(progress: Progress): void;
  onNotice?(notice: Notice): void;
  /** Share one among calls to ask for administrator rights once. Without it, only root has them. */
  elevation?: Elevation;
  /** Reads a token:// keyfile. Core wipes the result. */
  readTokenKeyfile?(path: string): Promise<Uint8Array>;
}
