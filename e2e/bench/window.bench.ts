import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { electronCommand } from '../../scripts/lib/electron.js';
import { ON_DISPLAY } from '../support/display';
import { configure } from '../support/sandbox';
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

function ticksOf(pid) {
  const fields = fs.readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
  const children = fs
    .readdirSync(`/proc/${pid}/task`)
    .flatMap((task) => fs.readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').split(' ').filter(Boolean));
  return Number(fields[11]) + Number(fields[12]) + children.reduce((sum, child) => sum + ticksOf(child), 0);
}

export default async function* (box) {
  const dist = new URL('../../dist', import.meta.url).pathname;
  const launch = async (name, main, ...more) => {
    fs.mkdirSync(box.path(name), { recursive: true });
    fs.writeFileSync(box.path(name, 'package.json'), JSON.stringify({ name, main: 'index.cjs' }));
    fs.writeFileSync(box.path(name, 'index.cjs'), probe(main));
    await box.shell(`ln -sfn '${dist}' ${name}/dist`);
    const { executable, args } = await electronCommand({ folder: box.path(name), announce: false });
    return () => box.start(executable, [...args, ...more], { env: ON_DISPLAY });
  };
  const timed = (start) => async () => {
    let running;
    const time = await secondsFor(
      () => new Promise((resolve) => (running = start()).child.stdout.once('data', resolve)),
    );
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
  // V8 collects what the start left behind during the first half minute.
  await sleep(45_000);
  const before = ticksOf(child.pid);
  await sleep(IDLE_SECONDS * 1000);
  yield {
    what: 'Idle background task, a volume mounted',
    unit: '% of a core',
    ours: (100 * (ticksOf(child.pid) - before)) / TICKS_PER_SECOND / IDLE_SECONDS,
    atMost: 0.5,
  };
}
