// Linux passes arguments as bytes, and Node loses those that are not UTF-8. Here they are escaped instead.
import { readFileSync } from 'node:fs';
import { escapeBytes } from '../../core';

/** The command's arguments with no byte lost. It has to run before the process's title replaces them. */
export function commandArguments(): string[] {
  const decoded = process.argv.slice(2);
  if (!decoded.some((word) => word.includes('\ufffd'))) return decoded;
  const line = readFileSync('/proc/self/cmdline');
  const words = escapeBytes(line).split('\0').slice(0, -1);
  line.fill(0);
  return words.slice(-decoded.length);
}
