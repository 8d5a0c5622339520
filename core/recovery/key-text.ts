// A recovery key as it is printed and typed. docs/format.md has the layout.
//
// The key is a secret, so it stays in bytes that can be wiped, and never becomes a string here.
import { createHash } from 'node:crypto';
import { CofferError, hasCode } from '../base/errors';
import { secretBytes } from '../base/secret';
import { CIPHER_NAMES, keyBytes, type CipherName } from '../format/ciphers';
import { UNIT_BYTES, type Extent } from '../format/layout';

/** Crockford's alphabet for base 32, which leaves out the letters that look like digits. */
const ALPHABET = Buffer.from('0123456789ABCDEFGHJKMNPQRSTVWXYZ');
const LOOK_ALIKES: Record<string, string> = { O: '0', I: '1', L: '1' };
const BITS_PER_SYMBOL = 5;
const LINE = { numberSymbols: 2, dataBytes: 15, dataSymbols: 24, checkSymbols: 4, symbols: 30 };
const GROUP_SYMBOLS = 4;
const VERSION = 1;
const AT = { version: 0, cipher: 1, sectorUnits: 2, traits: 3, keys: 4 };
const TRAIT = { hidden: 1, inPlace: 2 };
const OFFSET_BYTES = 8;
const CHECKSUM_BYTES = 4;
const SPACE = 0x20;
const NEWLINE = 0x0a;

/** The longest text that is taken for a key. A key has under 600 characters. */
export const MAX_KEY_TEXT_BYTES = 16_384;

/** The number by which a key names each cipher. A new cipher gets the next one. */
const CIPHER_NUMBERS: Record<CipherName, number> = {
  AES: 0,
  Serpent: 1,
  Twofish: 2,
  Camellia: 3,
  Kuznyechik: 4,
  'AES-Twofish': 5,
  'AES-Twofish-Serpent': 6,
  'Serpent-AES': 7,
  'Serpent-Twofish-AES': 8,
  'Twofish-Serpent': 9,
  'Camellia-Kuznyechik': 10,
  'Kuznyechik-Twofish': 11,
  'Camellia-Serpent': 12,
  'Kuznyechik-AES': 13,
  'Kuznyechik-Serpent-Camellia': 14,
};

export interface RecoveryKey {
  cipher: CipherName;
  masterKeys: Buffer;
  sectorSize: number;
  /** Whether the header has FLAG_IN_PLACE. */
  inPlace: boolean;
  /** Where a hidden volume lies. A normal one fills its host. */
  hiddenArea?: Extent;
}

const sha256 = (...parts: Uint8Array[]): Buffer =>
  parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest();

/** Regroups bits, the highest first, from values of `fromBits` each into all of `into`. */
function regroup(from: Uint8Array, fromBits: number, into: Uint8Array, intoBits: number): void {
  into.fill(0);
  for (let bit = 0; bit < into.length * intoBits; bit++) {
    const value = (from[Math.floor(bit / fromBits)] >> (fromBits - 1 - (bit % fromBits))) & 1;
    into[Math.floor(bit / intoBits)] |= value << (intoBits - 1 - (bit % intoBits));
  }
}

/** The symbols of a line: its number from 1, its data, and a checksum of both. The caller wipes them. */
function symbolsOfLine(number: number, data: Uint8Array): Buffer {
  const symbols = secretBytes(LINE.symbols);
  symbols.set([Math.floor(number / 10), number % 10]);
  regroup(data, 8, symbols.subarray(LINE.numberSymbols, -LINE.checkSymbols), BITS_PER_SYMBOL);
  regroup(sha256(Uint8Array.of(number), data), 8, symbols.subarray(-LINE.checkSymbols), BITS_PER_SYMBOL);
  return symbols;
}

const lineCountFor = (cipher: CipherName, isHidden: boolean): number =>
  Math.ceil((AT.keys + keyBytes(cipher) + (isHidden ? 2 * OFFSET_BYTES : 0) + CHECKSUM_BYTES) / LINE.dataBytes);

const checksumOf = (data: Buffer): Buffer => sha256(data.subarray(0, -CHECKSUM_BYTES)).subarray(0, CHECKSUM_BYTES);

function pack({ cipher, masterKeys, sectorSize, inPlace, hiddenArea }: RecoveryKey): Buffer {
  const data = secretBytes(lineCountFor(cipher, hiddenArea !== undefined) * LINE.dataBytes);
  const traits = (hiddenArea ? TRAIT.hidden : 0) | (inPlace ? TRAIT.inPlace : 0);
  data.set([VERSION, CIPHER_NUMBERS[cipher], sectorSize / UNIT_BYTES, traits]);
  const keysEnd = AT.keys + masterKeys.copy(data, AT.keys, 0, keyBytes(cipher));
  if (hiddenArea) {
    data.writeBigUInt64BE(BigInt(hiddenArea.start), keysEnd);
    data.writeBigUInt64BE(BigInt(hiddenArea.size), keysEnd + OFFSET_BYTES);
  }
  data.set(checksumOf(data), data.length - CHECKSUM_BYTES);
  return data;
}

/** Writes a key as numbered lines of ASCII. The caller wipes the result. */
export function encodeRecoveryKey(key: RecoveryKey): Buffer {
  const data = pack(key);
  const lineCount = data.length / LINE.dataBytes;
  const groupCount = (LINE.dataSymbols + LINE.checkSymbols) / GROUP_SYMBOLS;
  const text = secretBytes(lineCount * (LINE.symbols + groupCount + 1));
  let length = 0;
  const add = (byte: number): void => {
    text[length] = byte;
    length++;
  };
  for (let line = 0; line < lineCount; line++) {
    const symbols = symbolsOfLine(line + 1, data.subarray(line * LINE.dataBytes, (line + 1) * LINE.dataBytes));
    for (const [index, symbol] of symbols.entries()) {
      if (index % GROUP_SYMBOLS === LINE.numberSymbols) add(SPACE);
      add(ALPHABET[symbol]);
    }
    add(NEWLINE);
    symbols.fill(0);
  }
  data.fill(0);
  return text;
}

const isSymbol = (byte: number): boolean => /[0-9a-z]/i.test(String.fromCharCode(byte));

/**
 * The values of a text's letters and digits. All else is layout, which also covers a byte order mark and the zeros of
 * UTF-16. A letter that no key has becomes 255, and so spoils its line. The caller wipes the result.
 */
function symbolsIn(text: Uint8Array): Buffer {
  const symbols = secretBytes(text.length);
  let count = 0;
  for (const byte of text) {
    if (!isSymbol(byte)) continue;
    const capital = String.fromCharCode(byte).toUpperCase();
    symbols[count] = ALPHABET.indexOf(LOOK_ALIKES[capital] ?? capital);
    count++;
  }
  return symbols.subarray(0, count);
}

/** Puts the data of line `number` into `data`. Throws 'recovery-key-typo' or 'recovery-key-incomplete'. */
function readLine(symbols: Buffer, number: number, data: Buffer): void {
  const line = symbols.subarray((number - 1) * LINE.symbols, number * LINE.symbols);
  if (line.length === 0) throw new CofferError('recovery-key-incomplete', { line: number });
  const into = data.subarray((number - 1) * LINE.dataBytes, number * LINE.dataBytes);
  regroup(line.subarray(LINE.numberSymbols), BITS_PER_SYMBOL, into, 8);
  const expected = symbolsOfLine(number, into);
  const isRight = expected.equals(line);
  expected.fill(0);
  if (!isRight) throw new CofferError('recovery-key-typo', { line: number });
}

/** The first line of the text that is too long or too short, if the text has one line for each of the key's. */
function lineOfWrongLength(text: Uint8Array): number | undefined {
  const lengths = [0];
  for (const byte of text) {
    if (byte === NEWLINE) lengths.push(0);
    else if (isSymbol(byte)) lengths[lengths.length - 1]++;
  }
  const lines = lengths.filter((length) => length > 0);
  const isLineByLine = lines.length > 1 && lines.every((length) => Math.abs(length - LINE.symbols) <= GROUP_SYMBOLS);
  const wrong = lines.findIndex((length) => length !== LINE.symbols);
  return isLineByLine && wrong >= 0 ? wrong + 1 : undefined;
}

function unpack(symbols: Buffer, room: Buffer): RecoveryKey {
  readLine(symbols, 1, room);
  const cipher = CIPHER_NAMES.find((name) => CIPHER_NUMBERS[name] === room[AT.cipher]);
  if (room[AT.version] !== VERSION || !cipher) throw new CofferError('newer-format');
  const isHidden = (room[AT.traits] & TRAIT.hidden) !== 0;
  const lineCount = lineCountFor(cipher, isHidden);
  for (let number = 2; number <= lineCount; number++) readLine(symbols, number, room);
  if (symbols.length > lineCount * LINE.symbols) throw new CofferError('recovery-key-typo', { line: lineCount });
  const data = room.subarray(0, lineCount * LINE.dataBytes);
  if (!checksumOf(data).equals(data.subarray(-CHECKSUM_BYTES))) throw new CofferError('recovery-key-mixed');

  const keysEnd = AT.keys + keyBytes(cipher);
  const offsetAt = (at: number): number => Number(data.readBigUInt64BE(at));
  const masterKeys = secretBytes(keyBytes(cipher));
  data.copy(masterKeys, 0, AT.keys, keysEnd);
  return {
    cipher,
    masterKeys,
    sectorSize: data[AT.sectorUnits] * UNIT_BYTES,
    inPlace: (data[AT.traits] & TRAIT.inPlace) !== 0,
    hiddenArea: isHidden ? { start: offsetAt(keysEnd), size: offsetAt(keysEnd + OFFSET_BYTES) } : undefined,
  };
}

/**
 * Reads a key as it was typed: letter case, spaces, dashes and line ends do not matter. The caller wipes the master
 * keys. Throws 'recovery-key-typo' or 'recovery-key-incomplete' with the line, 'recovery-key-mixed' for lines of
 * different keys, and 'newer-format'.
 */
export function decodeRecoveryKey(text: Uint8Array): RecoveryKey {
  const symbols = symbolsIn(text);
  const room = secretBytes(lineCountFor('AES-Twofish-Serpent', true) * LINE.dataBytes);
  try {
    return unpack(symbols, room);
  } catch (error) {
    if (!hasCode(error, 'recovery-key-typo')) throw error;
    // A symbol too many or too few at a line's end shows only in the next line, but the user has to look at this one.
    const line = Math.min(Number(error.details.line), lineOfWrongLength(text) ?? Infinity);
    throw new CofferError('recovery-key-typo', { line });
  } finally {
    symbols.fill(0);
    room.fill(0);
  }
}
