// Where a volume's headers are, and replacing them all without ever being left with none that opens.
import { dropCache } from '../../native/addon/files';
import { CofferError } from '../base/errors';
import { GROUP_BYTES, HEADER_BYTES, headerOffset, roundDown, UNIT_BYTES } from '../format/layout';
import { volumeEnd } from './extent';
import type { Volume } from './gate';
import { searchHeaders, type OpenedHeader } from './header-search';
import type { Sealing } from './header-writing';
import { readIfPossible } from './host';
import { withOpened } from './unlock';

/** The header at `offset`, if it opens with this password and derivation. The caller wipes it. */
export async function openHeaderAt(
  { host, opened }: Volume,
  offset: number,
  { password, derivation }: Pick<Sealing, 'password' | 'derivation'>,
  signal?: AbortSignal,
): Promise<OpenedHeader | undefined> {
  const stored = readIfPossible(host, HEADER_BYTES, offset);
  if (!stored) return undefined;
  const attempt = { place: { kind: opened.kind, copy: 'backup' as const, stored }, derivation };
  return (await searchHeaders(password, [attempt], { signal })) ?? undefined;
}

/** Whether the header at `offset` opens as the volume's own did, and has the same keys. */
export async function holdsOwnHeader(volume: Volume, offset: number): Promise<boolean> {
  const found = await openHeaderAt(volume, offset, volume.opened, volume.operation.signal);
  return found !== undefined && withOpened(found, ({ masterKeys }) => masterKeys.equals(volume.opened.masterKeys));
}

/**
 * Returns the offsets of this volume's spare (embedded backup) headers. A host that has grown can have two: one behind
 * the volume's data, and one at the host's end. The less usual of the two may hold other data by now, so it counts only
 * if the header there still opens.
 */
export async function sparePlaces(volume: Volume): Promise<number[]> {
  const { host, opened } = volume;
  const ownEnd = volumeEnd(opened);
  const behindData = headerOffset(opened.kind, 'backup', ownEnd);
  const atHostEnd = headerOffset(opened.kind, 'backup', host.size);
  // Expansion moves a hidden volume's spare header to the new end, and gives its old place to the outer filesystem.
  const [usual, other] = opened.kind === 'hidden' ? [atHostEnd, behindData] : [behindData, atHostEnd];
  const hasRoom = opened.kind === 'hidden' ? ownEnd <= host.size : behindData + HEADER_BYTES <= host.size;
  const places = hasRoom ? [usual] : [];
  for (const offset of new Set([usual, other])) {
    const isInHost = offset >= GROUP_BYTES && offset + HEADER_BYTES <= host.size;
    if (isInHost && !places.includes(offset) && (await holdsOwnHeader(volume, offset))) places.push(offset);
  }
  return places;
}

/**
 * Whether the header at `offset` opens and equals `written`. It is read from the disk and not from the kernel's cache,
 * since a failing stick can accept a write and store something else.
 */
async function isStored(volume: Volume, offset: number, written: Buffer, sealing: Sealing): Promise<boolean> {
  const page = 8 * UNIT_BYTES;
  dropCache(volume.host.fd, roundDown(offset, page), 2 * page);
  // There is no signal, since cancelling now would leave the headers with different passwords.
  const found = await openHeaderAt(volume, offset, sealing);
  return found !== undefined && withOpened(found, ({ stored }) => stored.equals(written));
}

/**
 * Writes each of the passes in `sealed[i]` in turn to the offset `places[i]`. The first header is read back and opened
 * before the next is touched, so the caller puts the header that is known to open last. If that test fails, the first
 * header is restored and 'header-unverified' is thrown.
 */
export async function replaceHeaders(
  volume: Volume,
  places: number[],
  sealed: Buffer[][],
  sealing: Sealing,
): Promise<void> {
  const { host, operation } = volume;
  const total = sealed.flat().length;
  let done = 0;
  for (const [index, offset] of places.entries()) {
    const before = readIfPossible(host, HEADER_BYTES, offset);
    for (const stored of sealed[index]) {
      host.write(stored, offset);
      await host.flush();
      done++;
      operation.onProgress?.({ phase: 'headers', done, total });
    }
    if (index > 0 || (await isStored(volume, offset, sealed[index].at(-1)!, sealing))) continue;
    if (before) host.write(before, offset);
    await host.flush();
    throw new CofferError('header-unverified', { path: host.path });
  }
}
