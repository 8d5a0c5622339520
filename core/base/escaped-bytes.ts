// Linux's names and arguments are bytes, and Node turns those that are not UTF-8 into U+FFFD. Here each such byte
// becomes a lone surrogate from U+DC80 to U+DCFF instead, as in Python's "surrogateescape", so that it can be had back.
import { isUtf8 } from 'node:buffer';

const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;
const CHARACTER_LENGTHS = [1, 2, 3, 4];

/** Decodes bytes as UTF-8, and escapes those that are not, so that `unescapeBytes` can give them all back. */
export function escapeBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let text = '';
  for (let at = 0; at < bytes.length;) {
    const length = CHARACTER_LENGTHS.find((each) => isUtf8(bytes.subarray(at, at + each)));
    text += length ? bytes.toString('utf8', at, at + length) : String.fromCharCode(ESCAPE_BASE + bytes[at]);
    at += length ?? 1;
  }
  return text;
}

/** The bytes that a text from `escapeBytes`, or a part of one, stands for. The caller wipes them if need be. */
export function unescapeBytes(text: string): Buffer {
  if (!hasEscapedBytes(text)) return Buffer.from(text);
  const parts = text
    .split(ESCAPED_BYTE)
    .map((part) => (ESCAPED_BYTE.test(part) ? Buffer.of(part.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(part)));
  const bytes = Buffer.concat(parts);
  for (const part of parts) part.fill(0);
  return bytes;
}

/** Whether the text stands for bytes that are not UTF-8. */
export const hasEscapedBytes = (text: string): boolean => ESCAPED_BYTE.test(text);

/** Makes a text printable, by writing each byte that is not UTF-8 in the form \xE8. */
export const showEscapedBytes = (text: string): string =>
  text.replace(
    new RegExp(ESCAPED_BYTE, 'gu'),
    (escaped) => `\\x${(escaped.charCodeAt(0) - ESCAPE_BASE).toString(16).toUpperCase()}`,
  );
