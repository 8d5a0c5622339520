import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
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

/** Runs the command, which must succeed, and returns its seconds and its peak memory in MiB. */
export async function timeAndMemory(box, args) {
  let memory = 0;
  const seconds = await secondsFor(async () => {
    const running = box.coffer(args);
    while (running.child.exitCode === null) {
      try {
        memory = peakMebibytes(running.child.pid);
      } catch {
        // It has just ended, so the last reading stands.
      }
      await sleep(20);
    }
    const { status, stderr } = await running;
    if (status !== 0) throw new Error(stderr);
  });
  return { seconds, memory };
}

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

/** Writes and reads a file in `folder`, and returns both speeds in MiB/s. The script `dropMore` empties other caches. */
export async function largeFile(box, folder, { mebibytes = 1024, dropMore = '' } = {}) {
  const write = await secondsFor(() =>
    box.shell(`dd if=/dev/zero of=${folder}/big bs=1M count=${mebibytes} conv=fsync`),
  );
  await box.shell(`dd if=${folder}/big iflag=nocache count=0; ${dropMore}`);
  const read = await secondsFor(() => box.shell(`dd if=${folder}/big of=/dev/null bs=1M`));
  await box.shell(`rm ${folder}/big; sync -f ${folder}`);
  return { write: mebibytes / write, read: mebibytes / read };
}

/** Makes an archive like a source tree, with 50 files of up to 8 KiB in each folder, and returns its path. */
export async function smallFilesArchive(box, count) {
  for (let index = 0; index < count; index++) {
    const folder = box.path('memory/tree', `part ${index % 6}`, `folder ${index % (count / 50)}`);
    fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(`${folder}/small file ${index}.txt`, Buffer.alloc(1 + ((index * 2731) % 8192), index));
  }
  await box.shell(`tar -C memory -cf memory/${count}.tar tree; rm -r memory/tree`);
  return `memory/${count}.tar`;
}

/** Unpacks such an archive in `folder`, walks it and removes it, and returns the seconds for each. */
export async function smallFiles(box, folder, archive) {
  const time = (script) => secondsFor(() => box.shell(script));
  return {
    unpack: await time(`tar -C ${folder} --no-same-owner --no-same-permissions -xf ${archive}; sync ${folder}`),
    walk: await time(`find ${folder}/tree -printf '%s %T@\\n' > /dev/null`),
    remove: await time(`rm -r ${folder}/tree; sync ${folder}`),
  };
}
