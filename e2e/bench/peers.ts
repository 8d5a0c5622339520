// Builds and runs peers.cc.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT } from '../../scripts/lib/run.js';

const SOURCE = join(ROOT, 'e2e/bench/peers.cc');
const PROGRAM = join(ROOT, 'build/bench/peers');

/** The five hashes that VeraCrypt tries. */
export const HASHES = ['sha512', 'sha256', 'blake2s', 'whirlpool', 'streebog'];

/** Runs the program that measures other libraries, after building it if need be. Returns library → figure. */
export function runPeers(...args) {
  if (!(fs.statSync(PROGRAM, { throwIfNoEntry: false })?.mtimeMs > fs.statSync(SOURCE).mtimeMs)) {
    fs.mkdirSync(dirname(PROGRAM), { recursive: true });
    const compile = 'g++ -std=c++20 -O2 -o "$0" "$1" $(pkg-config --cflags --libs botan-2 libcrypto) -lgcrypt';
    execFileSync('/bin/sh', ['-c', compile, PROGRAM, SOURCE]);
  }
  const lines = execFileSync(PROGRAM, args.map(String), { encoding: 'utf8' }).trim().split('\n');
  return Object.fromEntries(lines.map((line) => line.split(' ')).map(([name, figure]) => [name, Number(figure)]));
}
