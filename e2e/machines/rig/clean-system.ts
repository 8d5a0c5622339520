// The smallest Debian, as a container in which an ordinary user may run Coffer's helper.
import { sandbox } from '../../support/sandbox';
import { cachedSystem, type Suite, type SystemTree } from './system-tree';

/** Makes a system with these packages and the user "tester", for a Coffer in `home`. It is removed with the test. */
export async function cleanSystem(suite: Suite, packages: string[], home = '/usr/lib/coffer'): Promise<SystemTree> {
  const tree = await (await cachedSystem(suite)).copyTo(sandbox().path('debian'));
  await tree.install('sudo', ...packages);
  await tree.run('useradd --create-home tester');
  const helper = `${home}/resources/app/dist/native/coffer-helper`;
  tree.put('etc/sudoers.d/tester', `tester ALL=(root) NOPASSWD: ${helper}\n`, 0o440);
  return tree;
}

/** Wraps a script so that it runs as "tester", in that user's home. */
export const asTester = (script: string): string =>
  `setpriv --reuid=tester --regid=tester --clear-groups env HOME=/home/tester bash -e <<'END'\ncd\n${script}\nEND\n`;
