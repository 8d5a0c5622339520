import { expect, it } from 'vitest';
import { MIB } from '../filesystem/bytes';
import { systemError } from './entries';
import { Salvage } from './pieces';

it('saves what lies behind a long stretch of damage', async () => {
  const read = (into, offset) => {
    if (offset < 8 * MIB) throw systemError('EIO');
    return into.fill(1).length;
  };
  const salvage = new Salvage({ size: 9 * MIB, modified: 0, read });
  const piece = Buffer.alloc(MIB);
  for (let offset = 0; offset < 9 * MIB; offset += MIB) expect(await salvage.read(piece, offset)).toBe(MIB);
  expect([salvage.savedBytes, piece[0]]).toEqual([MIB, 1]);
});
