// Where the boot stage speaks: through Plymouth if that has the keyboard, and otherwise on the console.
import { spawn, spawnSync } from 'node:child_process';
import { findProgram } from '../../core/os/programs';
import { printMessage, readLine, showStatus } from '../cli/terminal';

export interface Screen {
  /** The caller wipes the answer. */
  ask(question: string, masked: boolean): Promise<Buffer>;
  say(line: string): void;
  /** A line that the next one replaces. */
  status(line: string): void;
  /** Watches for any of these keys. Nothing may be asked until the watch is stopped. */
  watch(keys: string): { isPressed(): boolean; stop(): void };
}

async function askOnConsole(question: string, masked: boolean): Promise<Buffer> {
  try {
    return await readLine(question, masked);
  } catch {
    // There is no shell to go back to, so Ctrl+C and Ctrl+D count as an empty answer.
    return Buffer.alloc(0);
  }
}

const CONSOLE: Screen = {
  ask: askOnConsole,
  say: printMessage,
  status: showStatus,
  watch(keys) {
    let isPressed = false;
    const onData = (typed: Buffer): void => {
      if (typed.some((byte) => Buffer.from(keys).includes(byte))) isPressed = true;
    };
    process.stdin.setRawMode(true).on('data', onData).resume();
    const stop = (): void => {
      process.stdin.off('data', onData).pause().setRawMode(false);
    };
    return { isPressed: () => isPressed, stop };
  },
};

function plymouthScreen(program: string): Screen {
  const say = (line: string): void => {
    spawnSync(program, ['display-message', `--text=${line}`]);
  };
  const ask = async (question: string, masked: boolean): Promise<Buffer> =>
    spawnSync(program, [masked ? 'ask-for-password' : 'ask-question', `--prompt=${question.replace(/:$/, '')}`]).stdout;
  function watch(keys: string): ReturnType<Screen['watch']> {
    const watcher = spawn(program, ['watch-keystroke', `--keys=${keys}`], { stdio: 'ignore' });
    const stop = (): void => {
      spawnSync(program, ['ignore-keystroke', `--keys=${keys}`]);
      watcher.kill();
    };
    return { isPressed: () => watcher.exitCode === 0, stop };
  }
  return { ask, say, status: say, watch };
}

/** Returns Plymouth's screen if its daemon is running, and otherwise the console. */
export function findScreen(): Screen {
  const plymouth = findProgram('plymouth');
  return plymouth && spawnSync(plymouth, ['--ping']).status === 0 ? plymouthScreen(plymouth) : CONSOLE;
}
