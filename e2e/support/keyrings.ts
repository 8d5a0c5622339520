// Real keyrings, each on a session bus of the test's own.
import fs from 'node:fs';
import { soon, startBus } from './desktop';
import { ON_DISPLAY } from './display';

const KEYRING_PASSWORD = 'keyring-password';
const SERVICE = 'org.freedesktop.secrets';
const SERVICE_PATH = '/org/freedesktop/secrets';

const isServed = (box) => async () =>
  (await box.run('secret-tool', ['store', '--label=ready', 'test', 'ready'], { input: 'x', timeout: 5000 })).status ===
  0;

/** Starts GNOME Keyring, unlocked as at a logon. Returns the function that locks it. */
async function gnomeKeyring(box) {
  box.start('gnome-keyring-daemon', ['--foreground', '--components=secrets', '--unlock'], {
    input: KEYRING_PASSWORD,
    env: { XDG_RUNTIME_DIR: box.folder },
  });
  const send = `dbus-send --print-reply=literal --dest=${SERVICE} ${SERVICE_PATH} org.freedesktop.Secret.Service`;
  return () => box.shell(`${send}.Lock array:objpath:$(${send}.ReadAlias string:default | xargs)`);
}

/** Starts KeePassXC, which serves its database's root group and asks no questions. Returns the function that locks it. */
async function keePassXc(box) {
  const root = Buffer.from('0123456789abcdef');
  const uuid = root.toString('hex').replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  const exposed = `<Item><Key>FDO_SECRETS_EXPOSED_GROUP</Key><Value>{${uuid}}</Value></Item>`;
  const group = `<Group><UUID>${root.toString('base64')}</UUID><Name>Root</Name></Group>`;
  const meta = `<Meta><RecycleBinEnabled>False</RecycleBinEnabled><CustomData>${exposed}</CustomData></Meta>`;
  fs.writeFileSync(box.path('database.xml'), `<KeePassFile>${meta}<Root>${group}</Root></KeePassFile>`);
  const quiet = ['ShowNotification', 'ConfirmAccessItem', 'ConfirmDeleteItem', 'UnlockBeforeSearch'];
  const settings = `[General]\nSingleInstance=false\n[GUI]\nCheckForUpdates=false\n[FdoSecrets]\nEnabled=true\n`;
  fs.writeFileSync(box.path('keepassxc.ini'), settings + quiet.map((name) => `${name}=false\n`).join(''));
  const env = { QT_QPA_PLATFORM: 'offscreen', XDG_RUNTIME_DIR: box.folder };
  const input = `${KEYRING_PASSWORD}\n`;
  const args = ['import', '--set-password', '--decryption-time=100', 'database.xml', 'database.kdbx'];
  await box.run('keepassxc-cli', args, { input: input + input, env });
  const words = ['--config', 'keepassxc.ini', 'database.kdbx'];
  const running = box.start('keepassxc', ['--pw-stdin', ...words], { input, env });
  // It does not act on a request to lock while it has no screen, so it is started again without the password.
  return async function lock() {
    running.child.kill('SIGKILL');
    await running;
    box.start('keepassxc', words, { env });
    const isLocked = `busctl --user --auto-start=no get-property ${SERVICE} ${SERVICE_PATH}/collection/database \\
      org.freedesktop.Secret.Collection Locked || true`;
    await soon(async () => (await box.shell(isLocked)).includes('true'));
  };
}

export const KEYRINGS = { 'GNOME Keyring': gnomeKeyring, KeePassXC: keePassXc };

/** Starts a keyring for the sandbox, and returns functions that list Coffer's entries and lock it. */
export async function startKeyring(box, name: keyof typeof KEYRINGS = 'GNOME Keyring') {
  await startBus(box, 'SESSION');
  box.env.DBUS_SYSTEM_BUS_ADDRESS = ON_DISPLAY.DBUS_SYSTEM_BUS_ADDRESS;
  const lock = await KEYRINGS[name](box);
  await soon(isServed(box));
  async function secrets() {
    const { stdout } = await box.run('secret-tool', ['search', '--all', 'application', 'coffer']);
    return [...stdout.matchAll(/^secret = (.*)/gm)].map(([, secret]) => secret);
  }
  return { secrets, lock };
}
