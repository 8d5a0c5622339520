import { isUtf8 } from 'node:buffer';
import { decodeCodePage } from '../../native/addon/files';
import type { Notice } from '../base/operation';
import { copySecret, secretBytes } from '../base/secret';
import type { Credentials } from './credentials';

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

/** The character set that the environment's locale names, as the Encoding Standard spells it. */
function localeCharset(): string {
  const { LC_ALL, LC_CTYPE, LANG } = process.env;
  const [, charset = ''] = /\.([^@]+)/.exec(LC_ALL || LC_CTYPE || LANG || '') ?? [];
  return charset.replace(/^(euc|koi8)-?/i, '$1-').replace(/^iso-?8859-?/i, 'iso-8859-');
}

const asLatin1 = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');

/**
 * Converts a password that is not UTF-8 as VeraCrypt does: from the locale's character set, or else from Latin-1. The
 * caller wipes the result. The password passes through a string, which cannot be wiped.
 */
export function decodedByLocale(password: Uint8Array): Buffer {
  try {
    const decoder = new TextDecoder(localeCharset(), { fatal: true });
    // The Encoding Standard reads "ISO-8859-1" as Windows' code page, which differs from it.
    return inUtf8(decoder.encoding === 'windows-1252' ? asLatin1(password) : decoder.decode(password));
  } catch {
    return inUtf8(asLatin1(password));
  }
}

const misread = (bytes: Buffer): PasswordVariant => ({ bytes, notice: { code: 'password-misread' }, legacy: false });

/** VeraCrypt's --stdin keeps a carriage return, and stops at the first byte that its locale has no character for. */
function variantsOfLine({ password, inputLineEnd }: Credentials): PasswordVariant[] {
  const variants: PasswordVariant[] = [];
  if (inputLineEnd === 'crlf') {
    const bytes = secretBytes(password.length + 1).fill('\r');
    bytes.set(password);
    variants.push({ bytes, notice: { code: 'password-with-return' }, legacy: false });
  }
  const asciiEnd = password.findIndex((byte) => byte >= 0x80);
  if (!inputLineEnd || asciiEnd < 0) return variants;
  let utf8End = password.length;
  while (!isUtf8(password.subarray(0, utf8End))) utf8End--;
  const ends = [...new Set([asciiEnd, utf8End])].filter((end) => end < password.length);
  return [...variants, ...ends.map((end) => misread(copySecret(password.subarray(0, end))))];
}

/** A password that is not ASCII passes through a string here, which cannot be wiped. */
function variantsOfEncoding(password: Uint8Array): PasswordVariant[] {
  if (password.every((byte) => byte < 0x80)) return [];
  if (!isUtf8(password)) {
    // Release 0.2 took such a password from its command line with U+FFFD for whatever was not UTF-8.
    const replaced = new TextDecoder('utf-8', { ignoreBOM: true }).decode(password);
    return [
      { bytes: decodedByLocale(password), notice: { code: 'password-not-utf8' }, legacy: false },
      { bytes: inUtf8(replaced), notice: { code: 'password-replaced-bytes', details: {} }, legacy: false },
    ];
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
  // With no locale, as under cron, VeraCrypt takes each byte of an argument for a Latin-1 character.
  return [...variants, misread(inUtf8(asLatin1(password)))];
}

/** Returns the other bytes that a volume may have been made with, when it was given this same password. */
export const passwordVariants = (credentials: Credentials): PasswordVariant[] => [
  ...variantsOfLine(credentials),
  ...variantsOfEncoding(credentials.password),
];
