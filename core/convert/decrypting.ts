// Decryption runs forwards. A volume has no space to spare, so each step fills just the 128 KiB gap before it.
import { xtsDecrypt } from '../../native/addon/crypto';
import type { Operation } from '../base/operation';
import { secretBytes, withSecret } from '../base/secret';
import { writeZeros } from '../filesystem/bytes';
import { ntfsBootSector } from '../filesystem/size';
import { GROUP_BYTES, HEADER_BYTES, UNIT_BYTES } from '../format/layout';
import { invertHead, revealHead, saveHead } from './head';
import { HEAD_BYTES, type ConversionProgress, type ConversionRecord } from './progress';

export async function decryptAll(
  progress: ConversionProgress,
  record: ConversionRecord,
  operation: Operation,
): Promise<void> {
  const { host, tail } = progress;
  const total = progress.shape.dataSize;
  await withSecret(secretBytes(GROUP_BYTES), async (buffer) => {
    for (let done = progress.boundary; done < total; done = progress.boundary) {
      operation.onProgress?.({ phase: 'converting', done, total });
      // The first step takes the primary header away. Only from then on is the volume plainly unfinished.
      if (done > 0) operation.signal?.throwIfAborted();
      const bytes = buffer.subarray(0, total - done);
      await host.readInto(bytes, GROUP_BYTES + done);
      xtsDecrypt(progress.xts, bytes, (GROUP_BYTES + done) / UNIT_BYTES);
      await host.writeFrom(invertHead(bytes, done), done);
      await host.flush();
      await progress.saveBoundary(done + bytes.length);
    }
  });

  operation.onProgress?.({ phase: 'flushing' });
  if (!record.headSaved) await saveHead(progress, record);
  await revealHead(progress);
  // The header goes first: without its record, a resumption would invert the head once more.
  writeZeros(host, tail, HEADER_BYTES);
  await host.flush();
  writeZeros(host, total, GROUP_BYTES);
  writeZeros(host, tail, GROUP_BYTES);
  const boot = ntfsBootSector(host.read(HEAD_BYTES, 0));
  if (boot) host.write(boot, host.size - boot.length);
  await host.flush();
}
