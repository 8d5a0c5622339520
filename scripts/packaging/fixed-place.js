// rpmbuild and makepkg cannot work in a path with a space, and makepkg records its folder and refuses to run as root.
// So they run in namespaces of their own, where the folder and the user are the same for every build.
import { run } from '../lib/run.js';

/** Where the command finds its folder. */
export const PLACE = '/mnt';

const ENTER = `mount --bind "$0" ${PLACE} && cd ${PLACE} && exec unshare --map-user=1000 --map-group=1000 "$@"`;

/**
 * Runs a command in `folder`, which it sees at `PLACE`. Ends this script if it fails.
 * @param {string} folder @param {string[]} command @param {Date} time @returns {void}
 */
export function runInFixedPlace(folder, command, time) {
  const env = { PATH: '/usr/bin:/bin', HOME: PLACE, LC_ALL: 'C.UTF-8', SOURCE_DATE_EPOCH: `${time.getTime() / 1000}` };
  const enter = ['--map-root-user', '--mount', 'sh', '-c', ENTER, folder];
  run('unshare', [...enter, ...command], { env, stdio: ['ignore', 'ignore', 2] });
}
