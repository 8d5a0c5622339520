import { once } from 'node:events';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { electronCommand } from '../../scripts/lib/electron.js';
import { mockDesktop, soon } from '../support/desktop';
import { ON_DISPLAY } from '../support/display';
import { configure, isRunning, REAL_CACHE } from '../support/sandbox';
import { medians, secondsFor } from './measuring';

const IDLE_SECONDS = 30;
const TICKS_PER_SECOND = 100;
const EMPTY_APP = `const { app, BrowserWindow } = require('electron');
app.whenReady().then(() => {
  const window = new BrowserWindow({ show: false, width: 820, height: 660 });
  window.once('ready-to-show', () => window.show()).loadURL('about:blank');
});`;
/** Loaded into both programs, which show their window once its page is drawn. */
const probe = (main) =>
  `require('electron').app.on('browser-window-created', (_, window) => window.once('show', () => console.log('shown'))); ${main}`;

const EMPTY_TRAY = `const { app, Menu, Tray } = require('electron');
app.whenReady().then(() => {
  globalThis.tray = new Tray(__dirname + '/dist/renderer/icons/coffer-64.png');
  tray.setContextMenu(Menu.buildFromTemplate([{ role: 'quit' }]));
});`;
/** V8 collects what the start left behind during the first half minute. */
const WARM_UP_MS = 45_000;

const childrenOf = (pid) =>
  fs
    .readdirSync(`/proc/${pid}/task`)
    .flatMap((task) => fs.readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').split(' ').filter(Boolean));

const sumOverTree = (pid, figureOf) =>
  childrenOf(pid).reduce((sum, child) => sum + sumOverTree(child, figureOf), figureOf(pid));

function ticksOf(pid) {
  const fields = fs.readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
  return Number(fields[11]) + Number(fields[12]);
}

const pssOf = (pid) => Number(/^Pss:\s+(\d+)/m.exec(fs.readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8'))[1]) / 1024;

/** Returns the function that starts an Electron program whose source is `main`. */
async function program(box, name, main, ...more) {
  fs.mkdirSync(box.path(name), { recursive: true });
  fs.writeFileSync(box.path(name, 'package.json'), JSON.stringify({ name, main: 'index.cjs' }));
  fs.writeFileSync(box.path(name, 'index.cjs'), probe(main));
  await box.shell(`ln -sfn '${new URL('../../dist', import.meta.url).pathname}' ${name}/dist`);
  const { executable, args } = await electronCommand({ folder: box.path(name), announce: false });
  return () => box.start(executable, [...args, ...more], { env: { ...ON_DISPLAY, ...box.env } });
}

export async function* start(box) {
  const launch = (...args) => program(box, ...args);
  const timed = (start) => async () => {
    let running;
    const time = await secondsFor(async () => {
      running = start();
      await once(running.child.stdout, 'data');
    });
    await sleep(700);
    running.child.kill();
    await running;
    return { time };
  };
  const cofferMain = "require('./dist/main.cjs')";
  const [empty, coffer] = await medians(
    9,
    timed(await launch('empty', EMPTY_APP)),
    timed(await launch('coffer', cofferMain)),
  );
  yield {
    what: 'Main window shown',
    unit: 's',
    ours: coffer.time,
    peer: empty.time,
    peerName: 'empty Electron window',
    atMost: 1.5,
  };

  await configure(box, { DismountOnInactivity: 1 });
  await box.mount(await box.create('a.hc'), '--no-admin');
  const { child } = (await launch('coffer', cofferMain, '--request={"background":true}'))();
  await sleep(WARM_UP_MS);
  const before = sumOverTree(child.pid, ticksOf);
  await sleep(IDLE_SECONDS * 1000);
  yield {
    what: 'Idle background task, a volume mounted',
    unit: '% of a core',
    ours: (100 * (sumOverTree(child.pid, ticksOf) - before)) / TICKS_PER_SECOND / IDLE_SECONDS,
    atMost: 0.5,
  };
}

/** One program at a time, since two would share Electron's pages and so each count only half of them. */
export async function* tray(box) {
  const desktop = await mockDesktop(box);
  const env = { ...ON_DISPLAY, ...REAL_CACHE, ...box.env };
  await configure(box, { DismountOnSessionLocked: 1, HotkeyModDismountAll: 3, HotkeyCodeDismountAll: 68 });
  await box.create('a.hc');

  const empty = (await program(box, 'empty', EMPTY_TRAY))();
  await sleep(WARM_UP_MS);
  const peer = sumOverTree(empty.child.pid, pssOf);
  empty.child.kill();
  await empty;

  const situations = { 'started at logon': ['--background-task'], 'after its window was closed': [] };
  for (const [situation, args] of Object.entries(situations)) {
    const launcher = box.start(box.command[0], [...box.command.slice(1), ...args], { env }).child;
    await soon(() => fs.existsSync(box.path('run/.window')));
    const pid = Number(/\d+$/.exec(fs.readlinkSync(box.path('.config/coffer/Chromium/SingletonLock')))[0]);
    box.cleanups.push(() => {
      if (isRunning(pid)) process.kill(pid, 'SIGKILL');
    });
    if (args.length === 0) {
      await sleep(3000);
      await box.raw(['--action=show-hide']);
    }
    await sleep(WARM_UP_MS);
    const ours = sumOverTree(launcher.exitCode === null ? launcher.pid : pid, pssOf);

    // The figure counts only if the tray still does its work.
    for (const trigger of [() => box.run('xdotool', ['key', 'ctrl+alt+d'], { env }), desktop.lock]) {
      await box.mount('a.hc', '--no-admin');
      await trigger();
      await soon(async () => (await box.list()).length === 0);
    }
    await box.raw(['--action=force-dismount-all-wipe-exit']);
    await soon(() => !isRunning(pid));
    yield { what: `Tray, ${situation}`, unit: 'MiB PSS', ours, peer, peerName: 'empty Electron tray', atMost: 1.25 };
  }
}
