import type { MountOptions } from '../../core';

/** What each word of --mount-options asks for. */
export const MOUNT_OPTIONS: Record<string, MountOptions> = {
  headerbak: { backupHeader: 'only' },
  kernelntfs: { kernelNtfs: true },
  nokernelcrypto: { noKernelCrypto: true },
  readonly: { readOnly: true },
  ro: { readOnly: true },
  removable: { removable: true },
  system: { system: true },
  timestamp: { updateTimestamps: true },
  ts: { updateTimestamps: true },
  notimestamp: { updateTimestamps: false },
  trim: { allowTrim: true },
};
