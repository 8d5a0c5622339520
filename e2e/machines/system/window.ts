// An ordinary user at Coffer's window in an installed machine.
import fs from 'node:fs';
import { join } from 'node:path';
import type { Owner } from './owner';

const RULE = `polkit.addRule(function (action, subject) {
  if (subject.user == 'tester' && /^coffer[.]|login1[.]reboot/.test(action.id)) return polkit.Result.YES;
});`;

export function windowOf(owner: Owner) {
  const click = (steps: string) =>
    owner.run(`/usr/lib/coffer/resources/app/node --experimental-websocket /root/clicker.mjs ${steps}`);
  return {
    click,
    /** Through polkit alone. */
    allowUser: () =>
      owner.run(`rm /etc/sudoers.d/tester; cat >/etc/polkit-1/rules.d/tester.rules <<'END'\n${RULE}\nEND
      cat >/root/clicker.mjs <<'END'\n${fs.readFileSync(join(import.meta.dirname, 'clicker.mjs'))}\nEND`),
    async startWindow() {
      const user = await owner.machine.login();
      await user.run(
        'setsid --fork xvfb-run /usr/lib/coffer/coffer-app --disable-gpu --disable-software-rasterizer --remote-debugging-port=9222',
      );
    },
    async restartByClicks() {
      await click("click 'Restart Now'");
      await owner.machine.isShutDownBy(() => click('click Yes'));
      owner.powerOn();
    },
  };
}
