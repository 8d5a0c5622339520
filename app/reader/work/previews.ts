// What of a file is shown. A picture goes only to an <img> with a raster type, and all else is shown as text or not at
// all, so nothing in a volume can run as part of the page.
import type { Entry } from '../../../core/reader/file-tree';
import type { Session } from './session';

export const MAX_PICTURE_BYTES = 32 * 1024 * 1024;
export const MAX_TEXT_BYTES = 128 * 1024;

const PICTURE_TYPES = new Map(
  Object.entries({
    avif: 'avif',
    bmp: 'bmp',
    gif: 'gif',
    ico: 'x-icon',
    jfif: 'jpeg',
    jpeg: 'jpeg',
    jpg: 'jpeg',
    png: 'png',
    webp: 'webp',
  }),
);

export type Preview =
  | { kind: 'picture'; picture: Blob }
  | { kind: 'text'; text: string; isCut: boolean }
  | { kind: 'none' | 'empty' | 'tooLarge' };

/** The picture format that the name's extension stands for, if it is one that is shown. */
export const pictureTypeOf = (name: string): string | undefined =>
  PICTURE_TYPES.get(/\.(\w+)$/.exec(name)?.[1].toLowerCase() ?? '');

function encodingOf(bytes: Uint8Array, isCut: boolean): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  try {
    new TextDecoder('utf-8', { fatal: true }).decode(bytes, { stream: isCut });
    return 'utf-8';
  } catch {
    return 'windows-1252';
  }
}

/** Decodes UTF-8, UTF-16 with a byte order mark, or else Windows-1252. Returns undefined for what is not text. */
export function decodeText(bytes: Uint8Array, isCut: boolean): string | undefined {
  const text = new TextDecoder(encodingOf(bytes, isCut)).decode(bytes, { stream: isCut });
  const controls = text.match(/(?!\s)\p{Cc}/gu)?.length ?? 0;
  return text.includes('\0') || controls > 1 + text.length / 20 ? undefined : text.replace(/\r\n?/g, '\n');
}

/** Reads as much of a file as its preview needs. Throws as `Session.call` does. */
export async function loadPreview(session: Session, { path, size }: Entry, signal: AbortSignal): Promise<Preview> {
  const type = pictureTypeOf(path.at(-1)!);
  if (size === 0) return { kind: 'empty' };
  if (type && size > MAX_PICTURE_BYTES) return { kind: 'tooLarge' };
  const bytes = await session.call('readStart', { path, most: type ? size : MAX_TEXT_BYTES }, { signal });
  if (type) return { kind: 'picture', picture: new Blob([bytes], { type: `image/${type}` }) };
  const isCut = size > MAX_TEXT_BYTES;
  const text = decodeText(bytes, isCut);
  return text === undefined ? { kind: 'none' } : { kind: 'text', text, isCut };
}
