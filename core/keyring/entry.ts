// What the keyring holds for a volume: one line of text, with the password, a tab, and the other credentials as a query string.
// The password stays legible, since the keyring may be the only place where its owner can look it up.
import { isUtf8 } from 'node:buffer';
import { secretBytes } from '../base/secret';
import type { Credentials } from '../format/credentials';
import { KDF_NAMES } from '../format/kdf';

const TAB = 0x09;
const PERCENT = 0x25;
const HEX_DIGITS = Buffer.from('0123456789ABCDEF');

/** KeePassXC takes text in braces for a placeholder, and would replace it. */
const RESERVED = [...Buffer.from('%{}')];

function formatOthers({ pim = 0, keyfiles = [], kdf, trueCrypt, legacyLength }: Credentials): string {
  const query = new URLSearchParams({ pim: String(pim) });
  if (kdf) query.append('kdf', kdf);
  if (trueCrypt) query.append('truecrypt', '1');
  if (legacyLength) query.append('legacy-length', '1');
  for (const keyfile of keyfiles) query.append('keyfile', keyfile);
  return String(query);
}

/** Returns the entry for these credentials, which the caller wipes. A byte that is not plain text is written as %XX. */
export function formatEntry(credentials: Credentials): Buffer {
  const { password } = credentials;
  const tail = Buffer.from(`\t${formatOthers(credentials)}`);
  const entry = secretBytes(3 * password.length + tail.length);
  const isText = isUtf8(password);
  let length = 0;
  for (const byte of password) {
    if (byte >= 0x20 && !RESERVED.includes(byte) && (isText || byte < 0x80)) {
      length = entry.writeUInt8(byte, length);
    } else {
      length = entry.writeUInt8(PERCENT, length);
      length = entry.writeUInt8(HEX_DIGITS[byte >> 4], length);
      length = entry.writeUInt8(HEX_DIGITS[byte & 15], length);
    }
  }
  length += tail.copy(entry, length);
  return entry.subarray(0, length);
}

function unescaped(escaped: Buffer): Buffer {
  const password = secretBytes(escaped.length);
  let length = 0;
  for (let at = 0; at < escaped.length; at++) {
    const [high, low] = [1, 2].map((ahead) => HEX_DIGITS.indexOf(escaped[at + ahead] ?? 0));
    const isEscape = escaped[at] === PERCENT && high >= 0 && low >= 0;
    length = password.writeUInt8(isEscape ? high * 16 + low : escaped[at], length);
    if (isEscape) at += 2;
  }
  return password.subarray(0, length);
}

/** Returns the credentials in an entry, whose password the caller wipes, or undefined if it is malformed. */
export function parseEntry(entry: Buffer): Credentials | undefined {
  const tab = entry.indexOf(TAB);
  const query = new URLSearchParams(tab < 0 ? '' : entry.toString('utf8', tab + 1));
  const pim = query.get('pim') ?? '';
  if (!/^\d+$/.test(pim)) return undefined;
  return {
    password: unescaped(entry.subarray(0, tab)),
    pim: Number(pim),
    keyfiles: query.getAll('keyfile'),
    kdf: KDF_NAMES.find((name) => name === query.get('kdf')),
    trueCrypt: query.has('truecrypt'),
    legacyLength: query.has('legacy-length'),
  };
}
