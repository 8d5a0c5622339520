// Only a test machine is ever encrypted, so in window tests the answers of root are stood in for.
export const GIB = 1024 ** 3;
export const partition = (path, use, gibibytes, encrypted = false) => ({
  path,
  use,
  bytes: gibibytes * GIB,
  encrypted,
});
const ESP = partition('/dev/sda1', '/boot/efi', 0.5);
export const PLAN = {
  disk: '/dev/sda',
  keyboard: 'de',
  restarts: 2,
  seconds: 1700,
  shrunk: ['/'],
  leftPlain: ['/mnt/films'],
  optional: ['/data'],
  layout: { room: {} },
  before: [ESP, partition('/dev/sda2', '/', 230), partition('/dev/sda3', 'swap', 8)],
  after: [
    ESP,
    partition('/dev/sda2', '/', 229, true),
    partition('', '/boot', 1),
    partition('/dev/sda3', 'swap', 8, true),
  ],
};
export const statusAt = (stage, device?: string) => ({
  stage,
  cipher: 'AES',
  kdf: 'sha512',
  hasRescueDisk: false,
  partitions: [
    { use: '/', size: 229 * GIB, device },
    { use: 'swap', size: 8 * GIB, device },
  ],
});

/** Each call named in `answers` returns its `value`, and leaves the system with its `status`. */
export async function standInForRoot(app, answers) {
  await app.evaluate(
    ({ ipcMain, BrowserWindow }, answers) => {
      const [real] = ipcMain.listeners('coffer:call');
      let system;
      globalThis.asked = [];
      const announceSystem = () => {
        for (const { webContents } of system ? BrowserWindow.getAllWindows() : []) {
          webContents.send('coffer:event', 'state', { system });
        }
      };
      ipcMain.removeListener('coffer:call', real);
      ipcMain.on('coffer:call', async (event, ticket, message) => {
        const { name, input } = message;
        if (!(name in answers)) {
          await real(event, ticket, message);
          // A new window has just been given the real state.
          if (name === 'rendered') announceSystem();
          return;
        }
        const readable = (key, value) => {
          if (key === 'password') return String(Buffer.from(value));
          return key === 'entropy' ? undefined : value;
        };
        globalThis.asked.push(JSON.parse(JSON.stringify({ name, input }, readable)));
        system = answers[name].status ?? system;
        announceSystem();
        event.sender.send('coffer:reply', ticket, { ok: true, value: answers[name].value });
      });
    },
    { followSystem: {}, refreshSystem: {}, ...answers },
  );
  return (name) => app.evaluate((_, name) => globalThis.asked.find((each) => each.name === name)?.input, name);
}
