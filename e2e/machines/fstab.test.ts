// Volumes that /etc/fstab mounts at boot and dismounts at shutdown.
import { describe, expect, it } from 'vitest';
import { lacks } from '../support/requirements';
import { COFFER, PASSWORD, packagesOf, withMachine } from './rig';

const FSTAB = `/srv/keyed.hc /mnt/keyed coffer keyfile=/etc/volume.key,pim=1,hash=sha512,backend=dm,noatime 0 0
/srv/asked.hc /mnt/asked coffer pim=1,hash=sha512,x-systemd.mount-timeout=0 0 0`;

describe.skipIf(lacks('root'))('a line in /etc/fstab', () => {
  it('mounts at boot with a keyfile or a prompt, and dismounts cleanly at shutdown', async () =>
    withMachine({ packages: await packagesOf('coffer-cli') }, async (machine) => {
      const keyed = 'coffer --text --non-interactive --keyfiles=/etc/volume.key --pim=1 --hash=sha512';
      await machine.root.run(`head -c 64 /dev/urandom >/etc/volume.key; mkdir /mnt/keyed /mnt/asked
        ${keyed} --create /srv/keyed.hc --size=16M --filesystem=ext4
        ${COFFER} --create /srv/asked.hc --size=16M --filesystem=ext4
        echo '${FSTAB}' >>/etc/fstab`);
      await machine.shutDown();

      const { ready } = machine.powerOn();
      await machine.console.waitFor(/password for \/srv\/asked\.hc/, 0, 900);
      machine.console.send(`${PASSWORD}\n`);
      await ready();
      expect(await machine.root.run('findmnt -no SOURCE,OPTIONS /mnt/keyed')).toMatch(
        /^\/dev\/mapper\/coffer.*noatime/,
      );
      await machine.root.run('mount -a; umount /mnt/keyed');
      await machine.root.until('! ls /dev/mapper | grep -q coffer');
      await machine.root.run(`mount /mnt/keyed; sed -i /coffer/d /etc/fstab; sync
        echo one >/mnt/keyed/unsynced; echo two >/mnt/asked/unsynced`);
      expect(await machine.restart()).not.toMatch(/Failed unmounting|I\/O error|timed out/);

      const { root } = machine;
      await root.run(`${keyed} /srv/keyed.hc --filesystem=none; ${COFFER} /srv/asked.hc --filesystem=none`);
      const devices = JSON.parse(await root.run('coffer --text --list --json')).map(({ device }) => device);
      for (const device of devices) expect(await root.run(`dumpe2fs -h ${device}`)).not.toContain('needs_recovery');
      const texts = devices.map((device) => `debugfs -R 'cat unsynced' ${device} 2>/dev/null`);
      expect(await root.run(texts.join(';'))).toBe('one\ntwo');
    }));
});
