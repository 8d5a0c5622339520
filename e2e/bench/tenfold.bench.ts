// Ten times the work should take about ten times as long, and at most ten times the memory.
import { largeFile, medians, peakMebibytes, smallFiles, smallFilesArchive } from './measuring';

/** Leaves room for noise, and for work that no longer fits the processor's caches. */
const MOST_TIMES = 13;

export async function* files(box) {
  const archives = [await smallFilesArchive(box, 3000), await smallFilesArchive(box, 30_000)];
  const { serverPid } = await box.mount(await box.create('memory/a.hc', 'exfat', '2G'), 'drive', '--no-admin');
  const [few] = await medians(5, () => smallFiles(box, 'drive', archives[0]));
  const fewPeak = peakMebibytes(serverPid);
  const [many] = await medians(3, () => smallFiles(box, 'drive', archives[1]));
  const peerName = '3,000 files';
  for (const step of Object.keys(many)) {
    const what = `exFAT, ${step} 30,000 small files`;
    yield { what, unit: 's', ours: many[step], peer: few[step], peerName, atMost: MOST_TIMES };
  }
  const what = 'Server with 30,000 files, peak resident';
  yield { what, unit: 'MiB', ours: peakMebibytes(serverPid), peer: fewPeak, peerName, atMost: 10 };
}

/** Writes and reads a file that half fills a new volume. Returns the seconds for each, and the server's peak memory. */
async function halfFill(box, filesystem, mebibytes, options) {
  const path = await box.create('memory/a.hc', filesystem, `${2 * mebibytes}M`);
  const { serverPid } = await box.mount(path, 'drive', ...options);
  const [speed] = await medians(3, () => largeFile(box, 'drive', { mebibytes }));
  const peak = peakMebibytes(serverPid);
  await box.ok('-d');
  await box.shell(`rm ${path}`);
  return { write: mebibytes / speed.write, read: mebibytes / speed.read, peak };
}

export async function* size(box) {
  for (const [name, options] of [
    ['ext4', []],
    ['exFAT', ['--no-admin']],
  ]) {
    const small = await halfFill(box, name, 200, options);
    const large = await halfFill(box, name, 2000, options);
    const comparing = (figure) => ({ ours: large[figure], peer: small[figure], peerName: '200 MiB' });
    for (const kind of ['write', 'read']) {
      yield { what: `${name}, ${kind} 2,000 MiB`, unit: 's', ...comparing(kind), atMost: MOST_TIMES };
    }
    yield { what: `Server after that on ${name}, peak resident`, unit: 'MiB', ...comparing('peak'), atMost: 10 };
  }
}
