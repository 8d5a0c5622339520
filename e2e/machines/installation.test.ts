// The .deb files, installed with apt in the smallest Debian, which runs as a container.
import fs from 'node:fs';
import { basename } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ON_DISPLAY } from '../support/display';
import { lacks } from '../support/requirements';
import { COFFER, DISMOUNT, IN_WINDOW } from './rig';
import { asTester, cleanSystem } from './rig/clean-system';
import { packagesOf, releasedPackage } from './rig/packages';
import type { Suite } from './rig/system-tree';
import { THOROUGH } from './volumes';

describe.skipIf(lacks('root'))('the packages', () => {
  it.each<Suite>(THOROUGH ? ['trixie', 'bookworm'] : ['trixie'])(
    'serve an ordinary user on a clean %s',
    async (suite) => {
      const [command, window] = await packagesOf('coffer-cli', 'coffer');
      const tree = await cleanSystem(suite, [command]);
      expect(await tree.run('ls /usr/lib/x86_64-linux-gnu /usr/bin')).not.toMatch(/^(libX|libxcb|libgtk|node$|cc$)/m);
      const output = await tree.runAsContainer(
        asTester(`${COFFER} --create a.hc --size=8M --filesystem=ext4
        ${COFFER} a.hc; echo kept >/media/tester/A/file; ${DISMOUNT}
        ${COFFER} a.hc; cat /media/tester/A/file; ${DISMOUNT}
        coffer --text --save-preferences; if DISPLAY=:0 coffer 2>&1; then exit 1; fi`),
      );
      expect(output).toMatch(/^kept\n.*Install the package coffer/);

      await tree.install(window, 'xdotool');
      tree.put('xauthority', fs.readFileSync(ON_DISPLAY.XAUTHORITY));
      // With the fuse on, that variable would make the window's program run any script.
      const read = await tree.runAsContainer(
        asTester(`export DISPLAY=${ON_DISPLAY.DISPLAY} XAUTHORITY=/xauthority
        # xdotool gives up when a window closes during its search, so it is run again.
        shows() { timeout 300 sh -c 'until xdotool search --onlyvisible --name "$0"; do sleep 0.5; done' "$1" >/dev/null; }
        ELECTRON_RUN_AS_NODE=1 /usr/lib/coffer/coffer-app >&2 &
        shows '^Coffer$'
        ${IN_WINDOW} --slot=1 a.hc
        timeout 300 sh -c 'until test -e /media/tester/A/file; do sleep 0.2; done'
        cat /media/tester/A/file; ${DISMOUNT}`),
      );
      expect(read).toBe('kept\n');

      await tree.run('apt-get -qq -y purge coffer coffer-cli');
      await tree.run(
        'test ! -e /usr/lib/coffer; cd /home/tester; test -s a.hc; test -s .config/coffer/Configuration.xml',
      );
    },
  );

  it.runIf(THOROUGH)('replace release 0.1 under mounted volumes, which the new command dismounts', async () => {
    const tree = await cleanSystem('bookworm', [await releasedPackage('0.1')]);
    const files = await packagesOf('coffer-cli', 'coffer');
    for (const file of files) tree.put(`new/${basename(file)}`, fs.readFileSync(file));
    const each = (script: string) => asTester(`for name in ext4 fat; do ${script}; done`);
    const output = await tree.runAsContainer(
      [
        each(
          `${COFFER} --create $name.hc --size=8M --filesystem=$name; ${COFFER} $name.hc $name; echo before >$name/file`,
        ),
        'coffer --text --version; apt-get -qq -y install /new/*.deb >&2; coffer --text --version\n',
        each(
          `echo after >>$name/file; ${DISMOUNT} $name.hc; ${COFFER} $name.hc $name; cat $name/file; ${DISMOUNT} $name.hc`,
        ),
      ].join(''),
    );
    expect(output).toMatch(/^Coffer 0\.1\.0\n(.*\n)*Coffer 0\.[2-9].*\n(.*\n)*before\nafter\nbefore\nafter\n$/);
  });
});
