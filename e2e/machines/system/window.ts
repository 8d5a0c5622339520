// An ordinary user at Coffer's window in an installed machine.
import fs from 'node:fs';
import { join } from 'node:path';
import type { InstalledMachine } from './installed-machine';

const RULE = `polkit.addRule(function (action, subject) {
  if (subject.user == 'tester' && /^coffer[.]|login1[.]reboot/.test(action.id)) return polkit.Result.YES;
});`;

/** Returns the actions of tester at the window. `click` takes the arguments of clicker.mjs. */
export function windowOf(computer: InstalledMachine) {
  const click = (steps: string) =>
    computer.run(`/usr/lib/coffer/resources/app/node --experimental-websocket /root/clicker.mjs ${steps}`);
  return {
    click,
    /** Takes sudo from tester, grants Coffer's polkit actions instead, and installs clicker.mjs. */
    allowUser: () =>
      computer.run(`rm /etc/sudoers.d/tester; cat >/etc/polkit-1/rules.d/tester.rules <<'END'\n${RULE}\nEND
      cat >/root/clicker.mjs <<'END'\n${fs.readFileSync(join(import.meta.dirname, 'clicker.mjs'))}\nEND`),
    async startWindow() {
      const user = await computer.machine.login();
      await user.run('setsid --fork xvfb-run /usr/lib/coffer/coffer-app --remote-debugging-port=9222');
    },
    async restartByClicks() {
      await click("click 'Restart Now'");
      await computer.machine.shutDownBy(() => click('click Yes'));
      computer.powerOn();
    },
  };
}
