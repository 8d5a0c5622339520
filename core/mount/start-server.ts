// The command's side of starting a volume server.
import { spawn, type ChildProcess } from 'node:child_process';
import { closeSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { builtFile } from '../../native/addon/load';
import { keepDescriptorsFromChildren, receiveMessage, sendMessage, socketPair } from '../../native/addon/system';
import { runtimeFolder } from '../os/runtime-folder';
import { MAX_START_BYTES, type ServerSpec, type StartOutcome } from '../slots/server-spec';

const PASSED_VARIABLES = /^(COFFER_(CPU|PROGRAM_PATH)|TZ|LD_LIBRARY_PATH)$/;

function spawnServer(channel: number): { child: ChildProcess; exited: Promise<void> } {
  const inherited = Object.entries(process.env).filter(([name]) => PASSED_VARIABLES.test(name));
  const env = { ...Object.fromEntries(inherited), COFFER_RUNTIME_DIR: runtimeFolder(), ELECTRON_RUN_AS_NODE: '1' };
  keepDescriptorsFromChildren();
  const child = spawn(process.execPath, ['--max-semi-space-size=4', builtFile('server.cjs')], {
    cwd: '/',
    env,
    detached: true,
    stdio: ['ignore', 'ignore', 'ignore', channel],
  });
  closeSync(channel);
  child.unref();
  return { child, exited: new Promise((resolve) => child.on('exit', () => resolve()).on('error', () => resolve())) };
}

/** Starts as soon as key derivation is under way, so that Node is ready with the key. It ends if it gets no volume. */
export class StartingServer {
  private readonly channel: number;
  private readonly started: Promise<ReturnType<typeof spawnServer>>;

  constructor() {
    const [ours, theirs] = socketPair(true);
    this.channel = ours;
    this.started = setImmediate().then(() => spawnServer(theirs));
    this.started.catch(() => {});
  }

  /** The server takes its own share of `hostFd` and `slotFd`. After a failure it has ended. */
  async hand(spec: ServerSpec, hostFd: number, slotFd: number, key: Uint8Array): Promise<StartOutcome> {
    const { child, exited } = await this.started;
    const reply = Buffer.alloc(MAX_START_BYTES);
    let length = 0;
    try {
      sendMessage(this.channel, Buffer.from(JSON.stringify(spec)), [hostFd, slotFd]);
      sendMessage(this.channel, key, []);
      ({ length } = await receiveMessage(this.channel, reply));
    } catch {
      // Reported below, like any other end without a word.
    }
    const outcome: StartOutcome =
      length > 0
        ? (JSON.parse(reply.toString('utf8', 0, length)) as StartOutcome)
        : { failure: { code: 'server-failed', details: {} } };
    if ('failure' in outcome) {
      child.ref();
      await exited;
    }
    return outcome;
  }

  close(): void {
    closeSync(this.channel);
  }
}
