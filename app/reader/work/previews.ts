// What of a file is shown. A picture reaches the page only as pixels, and all else as text or not at all, so nothing in
// a volume can run as part of the page.
import { SerialQueue } from '../../../core/base/queue';
import type { Entry } from '../../../core/reader/file-tree';
import type { Bytes } from './protocol';
import type { Session } from './session';

export const MAX_PICTURE_BYTES = 32 * 1024 * 1024;
export const MAX_TEXT_BYTES = 128 * 1024;

const MAX_PICTURE_SIDE = 1600;
/** A photo takes a hundred megabytes while it is decoded, so they take turns. */
const decoding = new SerialQueue();

export type Preview =
  | { kind: 'picture'; picture: ImageBitmap }
  | { kind: 'text'; text: string; isCut: boolean }
  | { kind: 'none' | 'empty' | 'tooLarge' };

/** Whether the name's extension is that of a raster picture. */
export const isPicture = (name: string): boolean => /\.(avif|bmp|gif|heic|ico|jfif|jpe?g|png|webp)$/i.test(name);

/** Keeps only a small copy. With an <img>, the browser would cache each photo at its full size. */
async function decodePicture(bytes: Bytes, signal: AbortSignal): Promise<Preview> {
  signal.throwIfAborted();
  const [decoded] = await Promise.allSettled([createImageBitmap(new Blob([bytes]))]);
  if (decoded.status === 'rejected') return { kind: 'none' };
  const { width, height } = decoded.value;
  const scale = Math.min(MAX_PICTURE_SIDE / Math.max(width, height), 1);
  const size = { resizeWidth: Math.ceil(width * scale), resizeHeight: Math.ceil(height * scale) };
  try {
    return { kind: 'picture', picture: await createImageBitmap(decoded.value, { ...size, resizeQuality: 'medium' }) };
  } finally {
    decoded.value.close();
  }
}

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
  const asPicture = isPicture(path.at(-1)!);
  if (size === 0) return { kind: 'empty' };
  if (asPicture && size > MAX_PICTURE_BYTES) return { kind: 'tooLarge' };
  const bytes = await session.call('readStart', { path, most: asPicture ? size : MAX_TEXT_BYTES }, { signal });
  if (asPicture) return decoding.run(() => decodePicture(bytes, signal));
  const isCut = size > MAX_TEXT_BYTES;
  const text = decodeText(bytes, isCut);
  return text === undefined ? { kind: 'none' } : { kind: 'text', text, isCut };
}
