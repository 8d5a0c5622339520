// From a system in a folder to something that QEMU boots.
import fs from 'node:fs';
import { join } from 'node:path';
import { AGENT, TIMEOUT_SECONDS } from './shell';
import { onHost, type SystemTree } from './system-tree';

/** QEMU's options for the drives, and for what starts the system: a kernel, or firmware. */
export type Hardware = string[];

/**
 * Kernel options for emulation. With random addresses QEMU translates every program anew, which is three times slower.
 */
export const EMULATED = 'console=ttyS0 loglevel=4 mitigations=off no_timer_check norandmaps init_on_alloc=0';
const KERNEL_OPTIONS = `root=/dev/vda rw ${EMULATED} systemd.show_status=1 panic=-1`;
const AGENT_UNIT = `[Unit]
After=multi-user.target
[Service]
ExecStart=/usr/local/bin/test-agent
TTYPath=/dev/ttyS1
StandardInput=tty
Environment=HOME=/root
KillMode=process
`;

const SLOW_AND_UNUSED = `ldconfig.service systemd-journal-catalog-update.service e2scrub_reap.service timers.target
  systemd-binfmt.service`.split(/\s+/);

/** Installs the service through which `Machine` runs scripts, lengthens timeouts and masks slow units. */
export function addAgent(tree: SystemTree): void {
  tree.put('usr/local/bin/test-agent', AGENT, 0o755);
  tree.put('etc/systemd/system/test-agent.service', AGENT_UNIT);
  tree.put('etc/systemd/system/graphical.target.d/agent.conf', '[Unit]\nWants=test-agent.service\n');
  const timeouts = `DefaultTimeoutStartSec=${TIMEOUT_SECONDS}\nDefaultDeviceTimeoutSec=${TIMEOUT_SECONDS}\n`;
  tree.put('etc/systemd/system.conf.d/slow.conf', `[Manager]\n${timeouts}`);
  for (const unit of SLOW_AND_UNUSED) fs.symlinkSync('/dev/null', join(tree.folder, 'etc/systemd/system', unit));
}

/** Packs the tree into one ext4 disk in `folder`, and returns the options with which QEMU loads its kernel directly. */
export async function packWithKernel(tree: SystemTree, folder: string, options = ''): Promise<Hardware> {
  const [disk, kernel, initrd] = ['disk', 'kernel', 'initrd'].map((name) => join(folder, name));
  await onHost('mke2fs', '-qF', '-t', 'ext4', '-d', tree.folder, disk, '6G');
  const boot = join(tree.folder, 'boot');
  const bootFile = (prefix: string) =>
    join(
      boot,
      fs.readdirSync(boot).find((name) => name.startsWith(prefix))!,
    );
  fs.copyFileSync(bootFile('vmlinuz-'), kernel);
  fs.copyFileSync(bootFile('initrd.img-'), initrd);
  return [
    ...['-drive', `if=virtio,format=raw,cache=unsafe,file=${disk}`, '-kernel', kernel, '-initrd', initrd],
    ...['-append', `${KERNEL_OPTIONS} ${options}`],
  ];
}
