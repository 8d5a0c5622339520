import fs from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { npmProgram, ROOT } from '../../scripts/lib/run.js';
import { PASSWORD } from './sandbox';

const EXAMPLES = Array.from(
  fs.readFileSync(join(ROOT, 'docs/library.md'), 'utf8').matchAll(/^```js\n([^]*?)^```/gm),
  ([, code]) => code,
);

/**
 * Runs the manual's examples in the sandbox's folder, a project that has Coffer installed. Each must print what its
 * comments say, and pass TypeScript's strict check against the package's types.
 */
export async function runsLibraryExamples(box) {
  const names = EXAMPLES.map((_, index) => `example-${index}.mjs`);
  expect(names).not.toEqual([]);
  for (const [index, code] of EXAMPLES.entries()) {
    fs.writeFileSync(box.path(names[index]), code);
    const promised = Array.from(code.matchAll(/; \/\/ (.*)$/gm), ([, line]) => `${line}\n`).join('');
    const result = await box.run(process.execPath, [names[index]], { env: { PASSWORD } });
    expect(result).toEqual({ status: 0, stdout: promised, stderr: '' });
  }
  fs.writeFileSync(
    box.path('misuse.mts'),
    `import { openVolume } from 'coffer';\n// @ts-expect-error\nopenVolume('a', { pim: '1' });`,
  );
  const options = ['--noEmit', '--strict', '--checkJs', '--skipLibCheck', '--module', 'nodenext', '--target', 'es2023'];
  const types = ['--types', 'node', '--typeRoots', join(ROOT, 'node_modules/@types')];
  expect(await box.run(npmProgram('tsc'), [...options, ...types, ...names, 'misuse.mts'])).toMatchObject({
    status: 0,
    stdout: '',
  });
}
