// Running a system program whose input or output is a secret. Both pass through pipes, as bytes that can be wiped.
import { secretBytes } from '../base/secret';
import { startProgram, type ProgramName, type ProgramOptions } from './programs';

const MAX_OUTPUT = 64 * 1024;

export interface SecretResult {
  /** -1 when a signal ended it. */
  status: number;
  /** Its standard output, which the caller wipes. */
  stdout: Buffer;
  stderr: string;
}

/** Runs a system program and returns its result, even a failure. Throws 'program-missing'. */
export function runSecretProgram(name: ProgramName, args: string[], options: ProgramOptions): Promise<SecretResult> {
  const child = startProgram(name, args, options);
  const output = secretBytes(MAX_OUTPUT);
  let length = 0;
  let stderr = '';
  child.stdout!.on('data', (chunk: Buffer) => {
    length += chunk.copy(output, length);
    chunk.fill(0);
  });
  child.stderr!.setEncoding('utf8').on('data', (text: string) => {
    stderr += text;
  });
  child.on('error', (error) => {
    stderr += error.message;
  });
  return new Promise((resolve) => {
    child.on('close', (code) => resolve({ status: code ?? -1, stdout: output.subarray(0, length), stderr }));
  });
}
