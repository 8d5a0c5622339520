import { defineConfig } from 'vitest/config';

const UNIT = ['{app,core,native,scripts}/**/*.test.{ts,tsx}'];
const MACHINES = ['e2e/machines/**/*.test.ts'];
const SAMPLE_MACHINES = ['e2e/machines/{sleep,installation}.test.ts'];

/** The files that `npm test` leaves to `npm run test:long`, by the stage that runs them. All others are quick. */
const LONG: Record<string, string[]> = {
  // These run beside `slow`, so none of them may make a user: that changes the mode of /dev/fuse.
  sweeps: [
    '{app,core,native,scripts}/**/*.long.test.ts',
    'core/boot/stage.test.ts',
    'core/filesystem/driver/faults.test.ts',
    'core/rewrite/faults.test.ts',
    'core/rewrite/power-cut.test.ts',
    'e2e/arm64.test.ts',
    'e2e/converting.test.ts',
    'e2e/files/backup.test.ts',
    'e2e/files/check-and-recover.test.ts',
    'e2e/gate/table.test.ts',
    'e2e/keeping-files/repair.test.ts',
    'e2e/keeping-files/salvage.test.ts',
    'e2e/reader/*.test.ts',
    'e2e/real-volumes.test.ts',
    'e2e/rewriting.test.ts',
  ],
  slow: [
    'e2e/faults.test.ts',
    'e2e/installing.test.ts',
    'e2e/keeping-files/container-faults.test.ts',
    'e2e/keeping-files/conversion.test.ts',
    'e2e/keeping-files/differential.test.ts',
    'e2e/keeping-files/names.test.ts',
    'e2e/keeping-files/reachability.test.ts',
    'e2e/keeping-files/space.test.ts',
    'e2e/keeping-files/stored.test.ts',
    'e2e/manual.test.ts',
    'e2e/retyping.test.ts',
    'e2e/scripts/compatibility.test.ts',
    'e2e/scripts/drop-in.test.ts',
    'e2e/scripts/mount-options.test.ts',
    'e2e/upgrading.test.ts',
    'e2e/window/background.test.ts',
    'e2e/window/daily-use.test.ts',
    'e2e/window/favorites.test.ts',
    'e2e/window/files.test.ts',
    'e2e/window/hidden-system.test.ts',
    'e2e/window/main-job.test.ts',
    'e2e/window/reading.test.ts',
    'e2e/window/rewriting.test.ts',
    'e2e/window/settings.test.ts',
    'e2e/window/system.test.ts',
    'e2e/window/troubles.test.ts',
    'e2e/window/unlocking.test.ts',
    'e2e/window/volume-tools.test.ts',
  ],
  // Nothing may run beside these. Two count the machine's loop devices, and two type into GTK's windows, which
  // drop keys on a busy machine.
  alone: ['e2e/back-ends.test.ts', 'e2e/leaks.test.ts', 'e2e/window/{desktop,thunar}.test.ts'],
};

/** Narrows a project to the part that COFFER_TEST_PART names: `quick`, or a key of LONG. Without it, all files run. */
function inChosenPart(folders: RegExp, include: string[], exclude: string[] = []) {
  const part = process.env.COFFER_TEST_PART;
  if (!part) return { include, exclude };
  if (part === 'quick') return { include, exclude: [...exclude, ...Object.values(LONG).flat()] };
  return { include: LONG[part].filter((pattern) => folders.test(pattern)), exclude };
}

const timeouts = (minutes: number) => ({ testTimeout: minutes * 60_000, hookTimeout: minutes * 60_000 });
/** These share drive letters, the display, the mode of /dev/fuse and the packages. */
const inTurn = (groupOrder: number) => ({ fileParallelism: false, sequence: { groupOrder } });

// scripts/test.js and scripts/test-machines.js choose among these by name.
export default defineConfig({
  test: {
    projects: [
      { name: 'unit', ...inChosenPart(/^(?!e2e)/, UNIT), maxWorkers: '100%', ...timeouts(5) },
      { name: 'e2e', ...inChosenPart(/^e2e/, ['e2e/**/*.test.ts'], MACHINES), ...inTurn(1), ...timeouts(5) },
      { name: 'sample-machines', include: SAMPLE_MACHINES, ...inTurn(2), ...timeouts(60) },
      { name: 'machines', include: MACHINES, exclude: SAMPLE_MACHINES, ...inTurn(3), ...timeouts(60) },
    ].map((test) => ({ test })),
  },
});
