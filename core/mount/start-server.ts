// Starting a volume server, the process that serves one mounted volume. A guard is the root process that attaches and
// later releases that volume.
import { spawn } from 'node:child_process';
import { closeSync, realpathSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { builtFile } from '../../native/addon/load';
import { keepDescriptorsFromChildren, receiveMessage, sendMessage, socketPair } from '../../native/addon/system';
import { logFailure } from '../base/debug-log';
import { waitUntil } from '../base/wait';
import { actingUserName } from '../os/accounts';
import { HelperChannel } from '../os/helper-channel';
import { processHasEnded } from '../os/kernel';
import { refuseIfCovered } from '../os/mount-namespaces';
import { ownNode } from '../os/own-node';
import { runtimeFolder } from '../os/runtime-folder';
import { moveToOwnScope, stopOrderFor, type StopOrder } from '../os/scopes';
import { START_OUTCOME } from '../slots/messages';
import { MAX_START_BYTES, type ServerSpec, type StartOutcome } from '../slots/server-spec';
import { guardSocket } from '../slots/slot-folder';

const PASSED_VARIABLES = /^(COFFER_(CPU|PROGRAM_PATH)|TZ|LD_LIBRARY_PATH)$/;

function serverCommand(): { program: string; args: string[]; env: NodeJS.ProcessEnv } {
  const inherited = Object.entries(process.env).filter(([name]) => PASSED_VARIABLES.test(name));
  const { program, env } = ownNode();
  // The server works in another folder, where a relative path would name another file.
  const log = process.env.COFFER_DEBUG_LOG ? { COFFER_DEBUG_LOG: resolve(process.env.COFFER_DEBUG_LOG) } : {};
  // The usual folder is not passed on: after it has been cleared, the server may have to find it under another name.
  const chosenFolder = process.env.COFFER_RUNTIME_DIR ? { COFFER_RUNTIME_DIR: runtimeFolder() } : {};
  return {
    program,
    args: ['--max-semi-space-size=4', builtFile('server.cjs')],
    env: { ...Object.fromEntries(inherited), ...env, ...chosenFolder, ...log },
  };
}

/** Starts a server as a detached child, with `channel` as its descriptor 3, and returns its process ID. */
function spawnServer(channel: number): number | undefined {
  const { program, args, env } = serverCommand();
  keepDescriptorsFromChildren();
  const child = spawn(program, args, { cwd: '/', env, detached: true, stdio: ['ignore', 'ignore', 'ignore', channel] });
  child.on('error', logFailure('starting the server')).unref();
  return child.pid;
}

async function spawnThrough(guard: HelperChannel, channel: number): Promise<number> {
  const { program, args, env } = serverCommand();
  const variables = Object.entries(env).map(([name, value]) => `${name}=${value}`);
  const { words } = await guard.call(['start-server', variables.length, ...variables, program, ...args], [channel]);
  return Number(words[0]);
}

/** Where the helper will make the drive's folder. Undefined for a user without a name, or a system without /media. */
function driveFolder({ drive, options }: ServerSpec): string | undefined {
  try {
    return join(realpathSync('/media'), options.asVeraCrypt ? '' : actingUserName(), drive);
  } catch {
    return undefined;
  }
}

const stopOrderOf = (spec: ServerSpec): StopOrder =>
  stopOrderFor({
    container: spec.facts.realPath,
    directory: spec.options.directory ?? driveFolder(spec),
    folders: [runtimeFolder(), builtFile()].map((folder) => realpathSync(folder)),
  });

/** Only root can mark a process as an I/O flusher, so an ordinary user's server has to come from the guard. */
const comesFromGuard = (guarded: boolean | undefined): boolean => guarded === true && process.getuid?.() !== 0;

interface Server {
  channel: number;
  pid?: number;
}

/** A volume server that is started during key derivation, to be ready when the key is. It ends if it gets no volume. */
export class StartingServer {
  private readonly channels: number[] = [];
  private readonly early?: Promise<Server>;

  constructor({ guarded = false } = {}) {
    if (comesFromGuard(guarded)) return;
    this.early = this.start((channel) => setImmediate().then(() => spawnServer(channel)));
    this.early.catch(logFailure('starting the server early'));
  }

  /**
   * Sends the volume and its key to the server, and returns the server's reply: the mounted volume or a failure. The
   * server gets its own copies of `hostFd` and `slotFd`, and has exited by the time a failure is returned. Throws the
   * guard's refusal, or 'directory-in-use' if another user's volume covers the directory.
   */
  async hand(spec: ServerSpec, hostFd: number, slotFd: number, key: Uint8Array): Promise<StartOutcome> {
    const order = stopOrderOf(spec);
    const { channel, pid } = await (spec.record.guarded
      ? this.besideGuard(spec, order)
      : this.withoutGuard(spec, order));
    const reply = Buffer.alloc(MAX_START_BYTES);
    let length = 0;
    try {
      sendMessage(channel, Buffer.from(JSON.stringify(spec)), [hostFd, slotFd]);
      sendMessage(channel, key, []);
      ({ length } = await receiveMessage(channel, reply));
    } catch {
      // This is reported below as 'server-failed', like any other end without a reply.
    }
    const outcome: StartOutcome =
      length > 0
        ? START_OUTCOME.parse(JSON.parse(reply.toString('utf8', 0, length)))
        : { failure: { code: 'server-failed', details: {} } };
    if ('failure' in outcome) {
      await waitUntil(() => processHasEnded(pid), Infinity);
      // Another user's volume has reached the folder first, and keeps this user from even opening it.
      if (outcome.failure.code === 'access-denied' && spec.options.directory) refuseIfCovered(spec.options.directory);
    }
    return outcome;
  }

  /** Closes the channels to the server. A server that has not been given a volume then exits. */
  close(): void {
    for (const channel of this.channels.splice(0)) closeSync(channel);
  }

  private async start(spawnOn: (channel: number) => Promise<number | undefined>): Promise<Server> {
    const [ours, theirs] = socketPair(true);
    this.channels.push(ours);
    return { channel: ours, pid: await spawnOn(theirs).finally(() => closeSync(theirs)) };
  }

  private own(): Promise<Server> {
    return this.early ?? this.start(async (channel) => spawnServer(channel));
  }

  private async besideGuard({ facts, record }: ServerSpec, { late, follows, needs }: StopOrder): Promise<Server> {
    const guard = HelperChannel.connect(guardSocket(facts.slot, record.id));
    try {
      await guard.call(['shelter', Number(late), follows, ...needs]);
      return await (comesFromGuard(true) ? this.start((channel) => spawnThrough(guard, channel)) : this.own());
    } finally {
      guard.close();
    }
  }

  private async withoutGuard({ record }: ServerSpec, order: StopOrder): Promise<Server> {
    const server = await this.own();
    if (server.pid) await moveToOwnScope(server.pid, record.id, order);
    return server;
  }
}
