import fs from 'node:fs';
import { Sandbox } from '../support/sandbox';

const median = (values) => values.toSorted((one, other) => one - other)[values.length >> 1];

/** Runs `work`, and returns how long it took. */
export async function secondsFor(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/**
 * Runs each of `measures`, which return name → figure, `runs` times, and returns the medians of each. They take turns,
 * so that a busy moment on the machine hits all alike.
 */
export async function medians(runs, ...measures) {
  const samples = measures.map(() => []);
  for (let run = 0; run < runs; run++) {
    for (const [index, measure] of measures.entries()) samples[index].push(await measure());
  }
  return samples.map((taken) =>
    Object.fromEntries(Object.keys(taken[0]).map((name) => [name, median(taken.map((each) => each[name]))])),
  );
}

/** The most memory that a process has had resident. */
export const peakMebibytes = (pid) =>
  Number(/VmHWM:\s+(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;

/** Runs `use` in a new sandbox. Its folder `memory` is a tmpfs, so that the disk's speed does not hide Coffer's. */
export async function inSandbox(use) {
  const box = new Sandbox();
  box.env.COFFER_CPU = process.env.COFFER_CPU;
  try {
    box.mountOwn('memory', 'mount', '-t', 'tmpfs', '-o', 'size=7g', 'tmpfs');
    return await use(box);
  } finally {
    await box.remove();
  }
}

/** Writes and reads 1 GiB in `folder`, and returns both speeds in MiB/s. The script `dropMore` empties other caches. */
export async function largeFile(box, folder, dropMore = '') {
  const write = await secondsFor(() => box.shell(`dd if=/dev/zero of=${folder}/big bs=1M count=1024 conv=fsync`));
  await box.shell(`dd if=${folder}/big iflag=nocache count=0; ${dropMore}`);
  const read = await secondsFor(() => box.shell(`dd if=${folder}/big of=/dev/null bs=1M`));
  await box.shell(`rm ${folder}/big; sync -f ${folder}`);
  return { write: 1024 / write, read: 1024 / read };
}
