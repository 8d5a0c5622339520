import { isUtf8 } from 'node:buffer';
import { decodeCodePage } from '../../native/addon/files';
import type { Notice } from '../base/operation';
import { secretBytes } from '../base/secret';

/** Other bytes that the same typed password may have been stored as. The caller wipes `bytes`. */
export interface PasswordVariant {
  bytes: Buffer;
  notice: Notice;
  /** Whether only TrueCrypt and VeraCrypt before 1.17 encoded passwords in this way. */
  legacy: boolean;
}

const CODE_PAGES = [1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 874];

function bytesOf(text: string, toByte: (character: string) => number): Buffer | undefined {
  const characters = [...text];
  if (characters.some((character) => toByte(character) < 0)) return undefined;
  const bytes = secretBytes(characters.length);
  for (const [index, character] of characters.entries()) bytes[index] = toByte(character);
  return bytes;
}

/** Encodes text in a Windows code page. Returns undefined if that lacks a character or is not installed. */
function inCodePage(text: string, codePage: number): Buffer | undefined {
  // Byte by byte, since iconv would join a letter and the accent after it into one character.
  const table = Array.from({ length: 256 }, (_, byte) => decodeCodePage(codePage, Uint8Array.of(byte)));
  return bytesOf(text, (character) => table.indexOf(character));
}

function inUtf8(text: string): Buffer {
  const bytes = secretBytes(Buffer.byteLength(text));
  bytes.write(text);
  return bytes;
}

/**
 * Returns the other encodings of a password that a volume may have been made with; an ASCII password has none. Any
 * other passes through a string here, which cannot be wiped.
 */
export function passwordVariants(password: Uint8Array): PasswordVariant[] {
  if (password.every((byte) => byte < 0x80)) return [];
  if (!isUtf8(password)) {
    // Release 0.2 took such a password from its command line with U+FFFD for whatever was not UTF-8.
    const replaced = new TextDecoder('utf-8', { ignoreBOM: true }).decode(password);
    return [{ bytes: inUtf8(replaced), notice: { code: 'password-replaced-bytes', details: {} }, legacy: false }];
  }
  const text = new TextDecoder().decode(password);
  if (text.includes('\ufffd')) return [];
  const composed = text.normalize('NFC');
  const variants: PasswordVariant[] = [];
  const offer = (bytes: Buffer | undefined, notice: Notice): void => {
    if (!bytes) return;
    if (bytes.equals(password) || variants.some((other) => other.bytes.equals(bytes))) bytes.fill(0);
    else variants.push({ bytes, notice, legacy: notice.code === 'password-legacy-encoding' });
  };
  for (const form of ['NFC', 'NFD']) {
    offer(inUtf8(text.normalize(form)), { code: 'password-other-unicode-form', details: { form } });
  }
  for (const codePage of CODE_PAGES) {
    const encoding = `windows-${codePage}`;
    offer(inCodePage(composed, codePage), { code: 'password-legacy-encoding', details: { encoding } });
  }
  // The Unix editions kept the low byte of each code point.
  const lowBytes = bytesOf(composed, (character) => (character.codePointAt(0) ?? 0) & 0xff);
  offer(lowBytes, { code: 'password-legacy-encoding', details: { encoding: 'ISO-8859-1' } });
  return variants;
}
