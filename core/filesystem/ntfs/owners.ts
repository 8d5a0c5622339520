// Which of NTFS's files own given clusters.
import { unlessDamaged } from '../driver/refusal';
import type { Range } from '../ranges';
import { FILES, type FileTable } from './file-table';
import { attributesIn, isInUse, unseal, type Attribute } from './records';

const FILE_NAME = 0x30;
const NAME_FIELDS = { parent: 0, length: 64, namespace: 65, text: 66 };
const DOS_NAMESPACE = 2;
/** Where a record that continues another one names it. */
const BASE_RECORD_OFFSET = 32;
const FIRST_ORDINARY_FILE = 16;
const RECORDS_AT_ONCE = 1024;
const MAX_DEPTH = 1024;

/** Yields the attributes of each readable record that is in use, with the number of the file that they belong to. */
function* attributesByFile(table: FileTable): Generator<[number, Attribute[]]> {
  const { recordBytes } = table.geometry;
  const total = Math.floor(table.data.size / recordBytes);
  for (let first = 0; first < total; first += RECORDS_AT_ONCE) {
    const count = Math.min(RECORDS_AT_ONCE, total - first);
    const stored = table.read(table.data, first * recordBytes, count * recordBytes);
    for (let index = 0; index < count; index++) {
      const record = unseal(stored.subarray(index * recordBytes, (index + 1) * recordBytes), 'FILE');
      if (!record || !isInUse(record)) continue;
      const isBase = record.readBigUInt64LE(BASE_RECORD_OFFSET) === 0n;
      const file = isBase ? first + index : record.readUIntLE(BASE_RECORD_OFFSET, 6);
      yield [file, unlessDamaged(() => attributesIn(record)) ?? []];
    }
  }
}

/** The contents of the file's attribute for its long name. */
function longNameOf(table: FileTable, file: number): Buffer | undefined {
  const names = attributesIn(table.record(file)).filter(({ type }) => type === FILE_NAME);
  const long = names.find(({ value }) => value?.[NAME_FIELDS.namespace] !== DOS_NAMESPACE);
  return (long ?? table.find(file, FILE_NAME))?.value;
}

function pathOf(table: FileTable, file: number): string | undefined {
  const names: string[] = [];
  let current = file;
  while (current !== FILES.root) {
    const name = longNameOf(table, current);
    if (!name || current < FIRST_ORDINARY_FILE || names.length === MAX_DEPTH) return undefined;
    names.unshift(name.toString('utf16le', NAME_FIELDS.text, NAME_FIELDS.text + 2 * name[NAME_FIELDS.length]));
    current = name.readUIntLE(NAME_FIELDS.parent, 6);
  }
  return `/${names.join('/')}`;
}

/**
 * The paths of the files and folders that have clusters in a range for which `isWanted` holds. NTFS's own files are
 * left out, and so are those whose records are damaged. Throws `Damage` if the table itself cannot be found.
 */
export function ntfsOwners(table: FileTable, isWanted: (range: Range) => boolean): string[] {
  const { clusterBytes } = table.geometry;
  const files = new Set<number>();
  for (const [file, attributes] of attributesByFile(table)) {
    for (const { first, count } of attributes.flatMap(({ runs }) => runs)) {
      if (first === undefined) continue;
      if (isWanted({ start: first * clusterBytes, end: (first + count) * clusterBytes })) files.add(file);
    }
  }
  return [...files].flatMap((file) => unlessDamaged(() => pathOf(table, file)) ?? []);
}
