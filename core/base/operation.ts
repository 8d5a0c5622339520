// The `Operation` that every long call in core takes, with its progress reports, notices and administrator rights.
import type { KeyRequest } from '../../native/addon/crypto';
import type { NoticeCode } from './error-codes';
import type { Details } from './errors';
import { KeyfileCache } from './keyfile-cache';

export type Progress =
  /** `kdfs` have been started and are not yet ruled out. With `probablyWrong`, only rare derivations are left. */
  | { phase: 'unlocking'; kdfs: KeyRequest['kdf'][]; probablyWrong?: boolean }
  | {
      phase:
        'deriving' | 'elevating' | 'mounting' | 'filesystem' | 'flushing' | 'examining' | 'starting-up' | 'rescue-disk';
    }
  | { phase: 'listing' }
  | { phase: 'copying-files' | 'verifying' | 'reading'; done: number; total: number }
  /** The user has to plug a security key in, or touch it. */
  | { phase: 'insert-key' | 'touch-key' }
  | { phase: 'writing' | 'headers' | 'converting' | 'copying' | 'moving' | 'compacting'; done: number; total: number };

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

/** A connection to the privileged helper. An `Elevation` is one. */
export interface Rights {
  channel(operation: Operation): Promise<{ call(words: Words, fds?: number[]): Promise<HelperReply> }>;
  close(): void;
}

/**
 * Reports that a volume has a new primary header. The report holds no secret but the PIM, which a favorite may store.
 */
export interface HeaderRewrite {
  path: string;
  previousVolumeId: string;
  volumeId: string;
  kdf: KeyRequest['kdf'];
  pim: number;
  trueCrypt: boolean;
}

/** The credentials that a volume has been given. The password is valid only during the call that reports them. */
export interface NewCredentials {
  password: Uint8Array;
  pim?: number;
  keyfiles?: string[];
  kdf: KeyRequest['kdf'];
}

/** How a long call talks to its caller. Core never prompts or prints. */
export interface Operation {
  signal?: AbortSignal;
  onProgress?(progress: Progress): void;
  onNotice?(notice: Notice): void;
  /**
   * Called once the likely key derivations have missed for `password`, so that the user can type again while the search
   * goes on. `opens` resolves at its end. Core waits for this call before it goes further. If the call throws, the
   * search is given up with that error.
   */
  whileProbablyWrong?(password: Uint8Array, opens: Promise<boolean>): Promise<void>;
  /**
   * The source of administrator rights. Calls that share one prompt the user only once. If it is absent, only root can
   * use the privileged helper.
   */
  elevation?: Rights;
  /** Reads a token:// keyfile. Core wipes the result. */
  readTokenKeyfile?(path: string): Promise<Uint8Array>;
  /** Asks for the PIN of the security key with this name. Core wipes the result. */
  askSecurityKeyPin?(name: string): Promise<Uint8Array>;
  /**
   * Calls that use the same keyfiles, such as the tries of one prompt, can share a cache. Otherwise each call has its
   * own.
   */
  keyfileCache?: KeyfileCache;
  /** The user's default keyfiles. No new file may replace one of them, or land in one that is a folder. */
  defaultKeyfiles?(): string[];
  /** Lets the caller bring its favorites up to date. Never called for a hidden volume. */
  onHeaderRewritten?(rewrite: HeaderRewrite): Promise<void>;
  /** Lets the caller bring the keyring up to date. Never called for a hidden volume. */
  onCredentialsChanged?(path: string, credentials: NewCredentials): Promise<void>;
  /** Lets the caller stop using what the keyring holds for this path. It is called for a hidden volume too. */
  onVolumeCreated?(path: string): Promise<void>;
  /** Keep a container's modification time whatever is written, as VeraCrypt does. */
  preserveTimestamps?: boolean;
  /** Let a new file replace one of any kind, as VeraCrypt does. */
  replacesAnyFile?: boolean;
}

/**
 * Returns a copy of `caller` that has a keyfile cache. If the caller had none, a new cache is made, and disposing of
 * the result wipes it.
 */
export function withKeyfileCache(caller: Operation): Operation & Disposable & { keyfileCache: KeyfileCache } {
  const keyfileCache = caller.keyfileCache ?? new KeyfileCache();
  const dispose = (): void => {
    if (!caller.keyfileCache) keyfileCache[Symbol.dispose]();
  };
  return { ...caller, keyfileCache, [Symbol.dispose]: dispose };
}
