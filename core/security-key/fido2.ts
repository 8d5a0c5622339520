// FIDO2 security keys and their hmac-secret extension, through libfido2's programs.
import { randomBytes, randomUUID } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CofferError, type ErrorCode } from '../base/errors';
import type { Operation } from '../base/operation';
import { secretBytes, withSecret } from '../base/secret';
import { runProgram, tryProgram } from '../os/programs';
import { runtimeFolder } from '../os/runtime-folder';
import { runSecretProgram, type SecretResult } from '../os/secret-programs';

/** The relying party. It is not a domain, so no web page can ask a key for Coffer's secrets. */
const PARTY = 'coffer:volume';
const BASE64_DIGITS = Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/');
const SECRET_BYTES = 32;
const MAX_PIN_BYTES = 63;

const FAILURES: [RegExp, ErrorCode][] = [
  [/PIN_INVALID|invalid PIN length/, 'security-key-pin-wrong'],
  [/PIN_(AUTH_)?BLOCKED/, 'security-key-blocked'],
  [/ACTION_TIMEOUT|OPERATION_DENIED|KEEPALIVE_CANCEL/, 'security-key-untouched'],
  [/NO_CREDENTIALS/, 'security-key-absent'],
];

export interface Device {
  path: string;
  name: string;
}

/** What a key needs in order to give its secret for one volume. None of it is secret. */
export interface KeyCredential {
  /** The credential's id, in base64. */
  id: string;
  /** In base64. */
  salt: string;
  /** Whether the secret is asked for with the PIN. A key gives another one without it. */
  usesPin: boolean;
}

/** Lists the security keys that are plugged in. Throws 'program-missing' or 'program-failed'. */
export async function listDevices({ signal }: Operation): Promise<Device[]> {
  const listing = await runProgram('fido2-token', ['-L'], { signal });
  return [...listing.matchAll(/^(\S+): vendor=.*?\((.*)\)$/gm)].map(([, path, name]) => ({
    path,
    name: name.trim() || 'FIDO2',
  }));
}

function failureOf(stderr: string): CofferError {
  const code = FAILURES.find(([pattern]) => pattern.test(stderr))?.[1] ?? 'security-key-failed';
  return new CofferError(code, { reason: /FIDO_ERR_\w+/.exec(stderr)?.[0] ?? stderr.trim().slice(-200) });
}

/** Runs a program on `lines`. They go in a file, since the program reads the PIN from its standard input. */
async function ask(
  program: 'fido2-cred' | 'fido2-assert',
  args: string[],
  lines: string[],
  { signal }: Operation,
  input?: Uint8Array,
): Promise<SecretResult> {
  const file = join(runtimeFolder(), `.fido2-${randomUUID()}`);
  const challenge = randomBytes(32).toString('base64');
  writeFileSync(file, [challenge, PARTY, ...lines, ''].join('\n'), { flag: 'wx', mode: 0o600 });
  try {
    const result = await runSecretProgram(program, [args[0], '-i', file, ...args.slice(1)], { input, signal });
    if (signal?.aborted) result.stdout.fill(0);
    signal?.throwIfAborted();
    return result;
  } finally {
    rmSync(file, { force: true });
  }
}

/** Whether the key made this credential. It takes no touch or PIN. Undefined if the key will not say without them. */
export async function holds(device: Device, { id }: KeyCredential, operation: Operation): Promise<boolean | undefined> {
  const { status, stderr } = await ask('fido2-assert', ['-G', '-t', 'up=false', device.path], [id], operation);
  if (status === 0) return true;
  return /NO_CREDENTIALS|INVALID_CREDENTIAL/.test(stderr) ? false : undefined;
}

/** Calls `use` with the key's PIN as a line of input, or with nothing if it has none. */
async function withPin<Result>(
  { name }: Device,
  usesPin: boolean,
  operation: Operation,
  use: (line?: Uint8Array) => Promise<Result>,
): Promise<Result> {
  if (!usesPin) return use();
  if (!operation.askSecurityKeyPin) throw new CofferError('cancelled');
  const line = await withSecret(await operation.askSecurityKeyPin(name), (pin) => {
    if (pin.length === 0 || pin.length > MAX_PIN_BYTES) throw new CofferError('security-key-pin-wrong');
    const bytes = secretBytes(pin.length + 1).fill('\n');
    bytes.set(pin);
    return bytes;
  });
  return withSecret(line, use);
}

/** Decodes the secret in the last line of fido2-assert's output. Buffer's decoder would leave a string of it behind. */
function secretIn(output: Buffer): Buffer {
  const digits = output.subarray(output.lastIndexOf('\n', -2) + 1, -2);
  if (digits.length !== Math.ceil((SECRET_BYTES * 8) / 6)) throw failureOf('hmac-secret');
  const secret = secretBytes(SECRET_BYTES);
  for (let bit = 0; bit < SECRET_BYTES * 8; bit++) {
    const value = BASE64_DIGITS.indexOf(digits[Math.floor(bit / 6)]);
    secret[bit >> 3] |= ((value >> (5 - (bit % 6))) & 1) << (7 - (bit % 8));
  }
  return secret;
}

async function assertSecret(
  device: Device,
  { id, salt, usesPin }: KeyCredential,
  operation: Operation,
  pin?: Uint8Array,
): Promise<Buffer> {
  operation.onProgress?.({ phase: 'touch-key' });
  const args = ['-G', '-h', ...(usesPin ? ['-t', 'pin=true'] : []), device.path];
  const { status, stdout, stderr } = await ask('fido2-assert', args, [id, salt], operation, pin);
  return withSecret(stdout, () => {
    if (status !== 0) throw failureOf(stderr);
    return secretIn(stdout);
  });
}

/**
 * Returns the key's secret for a credential, after its PIN and a touch. The caller wipes it. Throws
 * 'security-key-pin-wrong', 'security-key-blocked', 'security-key-untouched', 'security-key-absent' or
 * 'security-key-failed'.
 */
export const secretOf = (device: Device, credential: KeyCredential, operation: Operation): Promise<Buffer> =>
  withPin(device, credential.usesPin, operation, (pin) => assertSecret(device, credential, operation, pin));

/**
 * Has the key make a credential, which takes none of its storage, and returns that with its secret, which the caller
 * wipes. It takes two touches. Throws 'security-key-unsupported', and what `secretOf` throws.
 */
export async function enrol(
  device: Device,
  operation: Operation,
): Promise<{ credential: KeyCredential; secret: Buffer }> {
  const {
    status,
    stdout: abilities,
    output,
  } = await tryProgram('fido2-token', ['-I', device.path], { signal: operation.signal });
  if (status !== 0) throw failureOf(output);
  if (!/^extension strings:.*\bhmac-secret(,|$)/m.test(abilities)) {
    throw new CofferError('security-key-unsupported', { name: device.name });
  }
  const usesPin = /^options:.*\bclientPin\b/m.test(abilities);
  return withPin(device, usesPin, operation, async (pin) => {
    operation.onProgress?.({ phase: 'touch-key' });
    const user = ['Coffer', randomBytes(32).toString('base64')];
    const made = await ask('fido2-cred', ['-M', '-h', device.path], user, operation, pin);
    if (made.status !== 0) throw failureOf(made.stderr);
    const credential = { id: String(made.stdout).split('\n')[4], salt: randomBytes(32).toString('base64'), usesPin };
    return { credential, secret: await assertSecret(device, credential, operation, pin) };
  });
}
