// 8.3 names. Each is kept as the eleven bytes of its entry, one character for a byte.
import { decodeCodePage } from '../../../native/addon/files';
import type { Naming } from '../driver/node';

export const UNITS_IN_ENTRY = 13;
const SMALL_BASE = 0x08;
const SMALL_EXTENSION = 0x10;
const NOT_ALLOWED = /[^A-Z0-9!#$%&'()\-@^_`{}~]/g;

/** Turns bytes, given as one character each, into text. */
export type CodePage = (bytes: string) => string;

/** On a system whose iconv lacks code page 437, the bytes are shown as Latin-1. */
const codePage437: CodePage = (bytes) => decodeCodePage(437, Buffer.from(bytes, 'latin1')) ?? bytes;

/** Turns the 11 stored characters of a short name into the name that is shown, such as `README.TXT`. */
export function showShortName(shortName: string, caseBits = 0, codePage = codePage437): string {
  // 0x05 stands for an initial 0xE5, which would mark the entry as deleted.
  const text = shortName.charCodeAt(0) === 5 ? `\xe5${shortName.slice(1)}` : shortName;
  const part = (padded: string, bit: number): string => {
    const decoded = (/[\x80-\xff]/.test(padded) ? codePage(padded) : padded).replace(/ +$/, '');
    return caseBits & bit ? decoded.toLowerCase() : decoded;
  };
  const base = part(text.slice(0, 8), SMALL_BASE);
  const extension = part(text.slice(8), SMALL_EXTENSION);
  return extension ? `${base}.${extension}` : base;
}

/** The checksum of a short name, which each entry of its long name repeats. */
export function shortNameChecksum(shortName: string): number {
  let sum = 0;
  for (let at = 0; at < shortName.length; at++) sum = (((sum & 1) << 7) + (sum >> 1) + shortName.charCodeAt(at)) & 0xff;
  return sum;
}

/** Chooses a short name for `name` that is not taken, and counts the directory entries that both need. */
export function fatNaming(name: string, isTaken: (name: string) => boolean): Naming {
  const capitals = name.replace(/[a-z]+/g, (letters) => letters.toUpperCase());
  const trimmed = capitals.replaceAll(' ', '').replace(/^\.+/, '');
  const dot = trimmed.includes('.') ? trimmed.lastIndexOf('.') : trimmed.length;
  const base = trimmed.slice(0, dot).replaceAll('.', '').replace(NOT_ALLOWED, '_').slice(0, 8) || '_';
  const extension = trimmed.slice(dot + 1, dot + 4).replace(NOT_ALLOWED, '_');
  const padded = (stem: string): string => stem.padEnd(8) + extension.padEnd(3);

  let shortName = padded(base);
  if (showShortName(shortName) === name) return { name, entryCount: 1, shortName };
  for (let attempt = 1; showShortName(shortName) !== capitals; attempt++) {
    // After four tries the stem is random, so that a folder of like names is not searched from ~1 each time.
    const stem =
      attempt <= 4
        ? base.slice(0, 6)
        : base.slice(0, 2) +
          Math.floor(Math.random() * 36 ** 4)
            .toString(36)
            .toUpperCase();
    shortName = padded(`${stem}~${attempt <= 4 ? attempt : 1}`);
    if (!isTaken(showShortName(shortName))) break;
  }
  return { name, entryCount: 1 + Math.ceil(name.length / UNITS_IN_ENTRY), shortName };
}
