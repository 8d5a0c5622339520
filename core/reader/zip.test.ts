import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { scratchFolder } from '../filesystem/testing/devices';
import { runPeer } from '../filesystem/testing/peers';
import { UniqueNames } from './names';
import { ZipWriter } from './zip';

const MODIFIED = new Date(2020, 1, 29, 13, 14, 16).getTime();

/** Writes an archive of name → text, and checks that its size was known beforehand. */
async function writeZip(files) {
  const writer = new ZipWriter();
  const measured = new ZipWriter();
  const pieces = [];
  for (const [name, text] of files) {
    const entry = { name, size: text.length, modified: MODIFIED };
    measured.measure(entry);
    for await (const piece of writer.add(entry, [Buffer.from(text)])) pieces.push(piece);
  }
  const path = join(scratchFolder(), 'a.zip');
  fs.writeFileSync(path, Buffer.concat(pieces.concat(writer.finish())));
  expect(fs.statSync(path).size).toBe(measured.size);
  return path;
}

it('keeps names, times and empty folders through unzip', async () => {
  const zip = await writeZip([
    ['empty/', ''],
    ['é/', ''],
    ['é/日本語.txt', 'text'],
    ['nothing', ''],
  ]);
  const folder = scratchFolder();
  runPeer('unzip', zip, '-d', folder);
  expect(fs.readdirSync(folder, { recursive: true }).sort()).toEqual(['empty', 'nothing', 'é', 'é/日本語.txt']);
  expect(fs.readFileSync(join(folder, 'é/日本語.txt'), 'utf8')).toBe('text');
  expect(fs.statSync(join(folder, 'nothing')).mtimeMs).toBe(MODIFIED);
});

it('counts more entries than sixteen bits can', async () => {
  const zip = await writeZip(Array.from({ length: 65_540 }, (_, index) => [String(index), '']));
  expect(runPeer('unzip', '-Z', '-h', zip)).toContain('number of entries: 65540');
  expect(runPeer('unzip', '-tq', zip)).toContain('No errors');
});

it('gives the files of a folder different names that are no paths', () => {
  const name = fc.string({ unit: fc.constantFrom(...'aA./\\: é\u0301e\u202e\0', ' (2)'), maxLength: 4 });
  fc.assert(
    fc.property(fc.array(name), (given) => {
      const names = new UniqueNames();
      const taken = given.map((each) => names.take(each));
      expect(new Set(taken.map((each) => each.normalize().toUpperCase())).size).toBe(given.length);
      expect(taken.filter((each) => /^$|[/\\:\0\u202e]|[. ]$/.test(each))).toEqual([]);
    }),
    { seed: 1 },
  );
});
