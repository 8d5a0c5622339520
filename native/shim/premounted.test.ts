import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { builtFile } from '../addon/load';

const DRIVER = `#include <fcntl.h>
#include <stdio.h>
int main() {
  int first = open("/dev/fuse", O_RDWR), second = open("/dev/fuse", O_RDWR);
  printf("%d %d %d", first, second, open("/nonexistent", O_RDONLY));
}`;

test.each([32, 64])('a driver built with %i-bit offsets gets the mounted descriptor for /dev/fuse alone', (bits) => {
  const folder = fs.mkdtempSync(join(tmpdir(), 'coffer-shim-'));
  onTestFinished(() => fs.rmSync(folder, { recursive: true }));
  const driver = join(folder, 'driver');
  execFileSync('cc', [`-D_FILE_OFFSET_BITS=${bits}`, '-o', driver, '-xc', '-'], { input: DRIVER });
  const env = { LD_LIBRARY_PATH: builtFile('native', 'preload'), LD_PRELOAD: 'premounted.so' };
  expect(execFileSync(driver, { env, encoding: 'utf8' })).toBe('3 3 -1');
});
