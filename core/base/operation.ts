import type { KeyRequest } from '../../native/addon/crypto';
import type { NoticeCode } from './error-codes';
import type { Details } from './errors';

export type Progress =
  /** `kdfs` have been started and are not yet ruled out. */
  | { phase: 'unlocking'; kdfs: KeyRequest['kdf'][] }
  | {
      phase:
        'deriving' | 'elevating' | 'mounting' | 'filesystem' | 'flushing' | 'examining' | 'starting-up' | 'rescue-disk';
    }
  | { phase: 'writing' | 'headers' | 'converting' | 'copying'; done: number; total: number };

export type { NoticeCode };

export interface Notice {
  code: NoticeCode;
  details?: Details;
}

export type Words = (string | number)[];

export interface HelperReply {
  words: string[];
  fds: number[];
}

/** The way to the privileged helper. An `Elevation` is one. */
export interface Rights {
  channel(operation: Operation): Promise<{ call(words: Words, fds?: number[]): Promise<HelperReply> }>;
  close(): void;
}

/** How a long call talks to its caller. Core never prompts or prints. */
export interface Operation {
  signal?: AbortSignal;
  onProgress?(progress: Progress): void;
  onNotice?(notice: Notice): void;
  /** Share one among calls to ask for administrator rights once. Without it, only root has them. */
  elevation?: Rights;
  /** Reads a token:// keyfile. Core wipes the result. */
  readTokenKeyfile?(path: string): Promise<Uint8Array>;
}
