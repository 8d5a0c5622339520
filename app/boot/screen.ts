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
  /** Nothing may be asked until it is stopped. */
  watch(keys: string): { isPressed(): boolean; stop(): void };
}

const CONSOLE: Screen = {
  // Ctrl+C and Ctrl+D have nowhere to go back to.
  ask: (question, masked) => readLine(question, masked).catch(() => Buffer.alloc(0)),
  say: printMessage,
  status: showStatus,
  watch(keys) {
    let isPressed = false;
    const onData = (typed: Buffer): void => void (isPressed ||= typed.some((byte) => Buffer.from(keys).includes(byte)));
    process.stdin.setRawMode(true).on('data', onData).resume();
    return { isPressed: () => isPressed, stop: () => void process.stdin.off('data', onData).pause().setRawMode(false) };
  },
};

function plymouthScreen(program: string): Screen {
  const say = (line: string): void => void spawnSync(program, ['display-message', `--text=${line}`]);
  const ask = async (question: string, masked: boolean): Promise<Buffer> =>
    spawnSync(program, [masked ? 'ask-for-password' : 'ask-question', `--prompt=${question.replace(/:$/, '')}`]).stdout;
  function watch(keys: string): ReturnType<Screen['watch']> {
    const watcher = spawn(program, ['watch-keystroke', `--keys=${keys}`], { stdio: 'ignore' });
    const stop = (): void => void (spawnSync(program, ['ignore-keystroke', `--keys=${keys}`]), watcher.kill());
    return { isPressed: () => watcher.exitCode === 0, stop };
  }
  return { ask, say, status: say, watch };
}

export function findScreen(): Screen {
  const plymouth = findProgram('plymouth');
  return plymouth && spawnSync(plymouth, ['--ping']).status === 0 ? plymouthScreen(plymouth) : CONSOLE;
}
