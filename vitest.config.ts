import { defineConfig } from 'vitest/config';

/** Slow, and at most one of them takes drive letters, so they run beside the unit tests. */
const INDEPENDENT = ['e2e/real-volumes.test.ts', 'e2e/stock-kernel.test.ts'];
const timeouts = { testTimeout: 300_000, hookTimeout: 300_000 };

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'parallel',
          include: ['{app,core,native,scripts}/**/*.test.{ts,tsx}', ...INDEPENDENT],
          maxWorkers: '100%',
          ...timeouts,
        },
      },
      {
        test: {
          name: 'serial',
          include: ['e2e/**/*.test.ts'],
          exclude: INDEPENDENT,
          // These share drive letters, the display and the mode of /dev/fuse.
          fileParallelism: false,
          sequence: { groupOrder: 1 },
          ...timeouts,
        },
      },
    ],
  },
});
