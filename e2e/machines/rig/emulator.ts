// The QEMU that runs every test machine.
import { cachedSystem } from './system-tree';

/** In a mount namespace of its own, it finds its libraries, modules and firmware where it expects them. */
const WITH_OWN_USR = 'mount --bind "$0/usr" /usr && exec qemu-system-x86_64 "$@"';

/**
 * Returns the command that starts Debian 13's QEMU, whatever the host has. Unlike Debian 12's, it emulates the AES
 * instructions with the host's, and so encrypts a disk in less than half the time.
 */
export async function emulatorCommand(): Promise<string[]> {
  const { folder } = await cachedSystem('trixie', { packages: 'qemu-system-x86' });
  return ['unshare', '--mount', 'sh', '-c', WITH_OWN_USR, folder];
}
