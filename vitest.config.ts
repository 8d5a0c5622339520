import { defineConfig } from 'vitest/config';

const MACHINES = ['e2e/machines/**/*.test.ts'];
const SAMPLE_MACHINES = ['e2e/machines/{sleep,installation}.test.ts'];

const timeouts = (minutes: number) => ({ testTimeout: minutes * 60_000, hookTimeout: minutes * 60_000 });
/** These share drive letters, the display, the mode of /dev/fuse and the packages. */
const inTurn = (groupOrder: number) => ({ fileParallelism: false, sequence: { groupOrder } });

// scripts/test.js and scripts/test-machines.js choose among these by name.
export default defineConfig({
  test: {
    projects: [
      { name: 'unit', include: ['{app,core,native,scripts}/**/*.test.{ts,tsx}'], maxWorkers: '100%', ...timeouts(5) },
      { name: 'e2e', include: ['e2e/**/*.test.ts'], exclude: MACHINES, ...inTurn(1), ...timeouts(5) },
      { name: 'sample-machines', include: SAMPLE_MACHINES, ...inTurn(2), ...timeouts(60) },
      { name: 'machines', include: MACHINES, exclude: SAMPLE_MACHINES, ...inTurn(3), ...timeouts(60) },
    ].map((test) => ({ test })),
  },
});
