// Where the boot stage speaks: through Plymouth if that has the keyboard, and otherwise on the console.
import { spawn, spawnSync } from 'node:child_process';
import { secretBytes } from '../../core/base/secret';
import { fittedForPlymouth } from '../../core/boot/limits';
import { findProgram } from '../../core/os/programs';
import { printMessage, readLine, showStatus } from '../cli/terminal';

const MAX_ANSWER_BYTES = 1024;

export interface Asking {
  masked: boolean;
  /** How long to wait for the answer. Without it, for ever. Nothing more may be asked once the time has run out. */
  seconds?: number;
}

export interface Screen {
  /** The caller wipes the answer. Undefined if the time has run out. */
  ask(question: string, asking: Asking): Promise<Buffer | undefined>;
  /** Whether the screen's font can be counted on to have every letter of `text`. */
  canDraw(text: string): boolean;
  say(line: string): void;
  /** Shows a line that the next one replaces. `task` has been said already, and stays in view beside it. */
  status(task: string, line: string): void;
  /** Watches for any of these keys. Nothing may be asked until the watch is stopped. */
  watch(keys: string): { isPressed(): boolean; stop(): void };
}

function withinTime<Answer>(answer: Promise<Answer>, seconds?: number): Promise<Answer | undefined> {
  if (seconds === undefined) return answer;
  return new Promise((resolve) => {
    const timer = setTimeout(() => resolve(undefined), seconds * 1000);
    void answer.then(resolve).finally(() => clearTimeout(timer));
  });
}

async function readFromConsole(question: string, masked: boolean): Promise<Buffer> {
  try {
    return await readLine(question, masked);
  } catch {
    // There is no shell to go back to, so Ctrl+C and Ctrl+D count as an empty answer.
    return Buffer.alloc(0);
  }
}

const CONSOLE: Screen = {
  ask: (question, { masked, seconds }) => withinTime(readFromConsole(question, masked), seconds),
  // The kernel's own font has the letters of western Europe, and shows a plain form of typographic punctuation.
  canDraw: (text) => /^[\u0020-\u00ff\u2010-\u2026]*$/.test(text),
  say: printMessage,
  status: (_task, line) => showStatus(line),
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

/** Returns the answer, or null if Plymouth could not ask. */
async function askPlymouth(program: string, prompt: string, seconds?: number): Promise<Buffer | null | undefined> {
  const client = spawn(program, ['ask-for-password', `--prompt=${prompt}`], { stdio: ['ignore', 'pipe', 'ignore'] });
  const answer = secretBytes(MAX_ANSWER_BYTES);
  let length = 0;
  client.stdout.on('data', (chunk: Buffer) => {
    length += chunk.copy(answer, length);
    chunk.fill(0);
  });
  const ended = new Promise((resolve) => client.on('error', () => resolve(null)).on('close', resolve));
  const status = await withinTime(ended, seconds);
  if (status === 0) return answer.subarray(0, length);
  answer.fill(0);
  client.kill();
  return status === undefined ? undefined : null;
}

/**
 * Debian's themes draw no question but that for a password, so each question is asked as one. The message before it
 * becomes its first line, and so goes away with the answer. If Plymouth fails, the console takes over.
 */
export function plymouthScreen(program: string, fallback: Screen = CONSOLE): Screen {
  let lastMessage = '';
  let hasFailed = false;
  const display = (message: string): void => {
    lastMessage = '';
    spawnSync(program, ['display-message', `--text=${fittedForPlymouth(message)}`]);
  };
  const status = (task: string, line: string): void => {
    if (hasFailed) fallback.status(task, line);
    else display(`${task}\n${line}`);
  };
  const say = (line: string): void => {
    if (hasFailed) fallback.say(line);
    else display(line);
    lastMessage = line;
  };
  async function ask(question: string, asking: Asking): Promise<Buffer | undefined> {
    if (hasFailed) return fallback.ask(question, asking);
    const alone = question.replace(/ ?:$/, '') || ' ';
    const both = `${lastMessage}\n${alone}`;
    const fitsBoth = lastMessage !== '' && fittedForPlymouth(both) === both;
    if (fitsBoth) display(' ');
    const answer = await askPlymouth(program, fitsBoth ? both : fittedForPlymouth(alone), asking.seconds);
    if (answer !== null) return answer;
    hasFailed = true;
    spawnSync(program, ['quit']);
    return fallback.ask(question, asking);
  }
  function watch(keys: string): ReturnType<Screen['watch']> {
    if (hasFailed) return fallback.watch(keys);
    const watcher = spawn(program, ['watch-keystroke', `--keys=${keys}`], { stdio: 'ignore' });
    const stop = (): void => {
      spawnSync(program, ['ignore-keystroke', `--keys=${keys}`]);
      watcher.kill();
    };
    return { isPressed: () => watcher.exitCode === 0, stop };
  }
  return { ask, canDraw: (text) => !hasFailed || fallback.canDraw(text), say, status, watch };
}

/** Returns Plymouth's screen if its daemon is running, and otherwise the console. */
export function findScreen(): Screen {
  const plymouth = findProgram('plymouth');
  return plymouth && spawnSync(plymouth, ['--ping']).status === 0 ? plymouthScreen(plymouth) : CONSOLE;
}
