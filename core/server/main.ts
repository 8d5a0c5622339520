// The volume server: one process for each mounted volume, with the user's own rights.
import { closeSync } from 'node:fs';
import { createXts } from '../../native/addon/crypto';
import { setCryptoLimits } from '../../native/addon/diagnostics';
import { openDisk } from '../../native/addon/disk';
import { holdKeys } from '../../native/addon/keyring';
import { release } from '../../native/addon/load';
import { markAsDiskServer, receiveMessage, sendMessage, shieldProcess } from '../../native/addon/system';
import { cryptoError } from '../base/crypto-errors';
import { toFailure } from '../base/errors';
import { secretBytes, withSecret } from '../base/secret';
import { CIPHERS, MAX_KEY_BYTES } from '../format/ciphers';
import { SERVER_SPEC } from '../slots/messages';
import { MAX_START_BYTES, SERVER_TITLE, START_CHANNEL, type ServerSpec, type StartOutcome } from '../slots/server-spec';
import type { Source } from './attachment';
import { ServedVolume } from './served-volume';
import { wantsDmCrypt } from './backends/dm-crypt';

function receiveSource(spec: ServerSpec, hostFd: number): Promise<Source> {
  const { facts, layout, crypto } = spec;
  return withSecret(secretBytes(MAX_KEY_BYTES), async (key) => {
    const { length } = await receiveMessage(START_CHANNEL, key);
    setCryptoLimits(crypto.hardwareAes, crypto.threads ?? 0);
    const xts = createXts(CIPHERS[facts.cipher], key.subarray(0, length));
    try {
      const keys = wantsDmCrypt(spec) ? holdKeys(key.subarray(0, length)) : undefined;
      return { disk: openDisk(hostFd, xts, layout, !facts.hostIsDevice), hostFd, keys };
    } finally {
      release(xts);
    }
  });
}

function answer(outcome: StartOutcome): void {
  try {
    sendMessage(START_CHANNEL, Buffer.from(JSON.stringify(outcome)), []);
  } catch {
    // The process that asked for the mount has ended. A volume that was mounted stays mounted.
  }
  closeSync(START_CHANNEL);
}

async function main(): Promise<void> {
  process.title = SERVER_TITLE;
  // By default Node opens a debugger port on SIGUSR1, through which any program of the user could read the keys.
  process.on('SIGUSR1', () => {});
  process.on('SIGHUP', () => {});
  // systemd stops a volume's scope with SIGURG, because SIGTERM would end the drivers in that scope too early.
  process.on('SIGURG', () => process.kill(process.pid, 'SIGTERM'));
  shieldProcess();
  markAsDiskServer();

  const message = Buffer.alloc(MAX_START_BYTES);
  const { length, fds } = await receiveMessage(START_CHANNEL, message);
  if (length === 0) return;
  const spec = SERVER_SPEC.parse(JSON.parse(message.toString('utf8', 0, length)));
  try {
    const volume = new ServedVolume(spec, await receiveSource(spec, fds[0]));
    answer(await volume.start());
  } catch (error) {
    answer({ failure: toFailure(cryptoError(error)) });
    process.exit(1);
  }
}

void main();
