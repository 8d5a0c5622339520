// Getting system.json back after it was deleted, damaged or replaced by a snapshot's.
import { mkdirSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { CofferError } from '../../base/errors';
import { CIPHER_NAMES, CIPHERS, type CipherName } from '../../format/ciphers';
import { CREATABLE_KDFS, DEFAULT_KDF } from '../../format/kdf';
import { runProgram } from '../../os/programs';
import { isNamed, stackOf, type Block, type SystemDescription } from '../description';
import { isRootEncrypted, readSystemRecord, RECORD_FILE, recordText, ROOT_NAME, textIfPresent } from '../record';
import { writeRecord, type SystemPartition, type SystemRecord } from '../record';
import { describeSystem } from '../survey';
import { ESP } from '../uses';

type Disks = Pick<SystemDescription, 'blocks' | 'mounts' | 'fstab' | 'firmware'>;

const TOP_LAYER = /^COFFER-SYSTEM-(.+)-0$/;

/** Finds root's cipher in the output of `dmsetup table`, which has a line for each layer. */
function rootCipherIn(tables: string): CipherName | undefined {
  const lines = [...tables.matchAll(new RegExp(`^${ROOT_NAME}(?:-(\\d))?: \\d+ \\d+ crypt (\\w+)-xts`, 'gm'))];
  const layers = lines.sort((one, other) => Number(one[1] ?? 0) - Number(other[1] ?? 0)).map((line) => line[2]);
  return CIPHER_NAMES.find((name) => CIPHERS[name].join() === layers.join());
}

/**
 * Describes the running, encrypted system from its open devices and the output of `dmsetup table`. No disk shows the
 * key derivation or whether there is a PIM, so the prompt will try every derivation and ask for a PIM.
 * Throws 'system-changed' if root, /boot or the EFI system partition cannot be found.
 */
export function recordFromDisks({ blocks, mounts, fstab, firmware }: Disks, tables: string): SystemRecord {
  const lost = (path: string): never => {
    throw new CofferError('system-changed', { path });
  };
  const partitionUnder = (mapped: Block): SystemPartition => {
    const { id, bytes } = blocks.find((block) => block.id === TOP_LAYER.exec(mapped.id)![1]) ?? lost(mapped.path);
    return { name: basename(mapped.path), id, bytes };
  };
  const opened = (kind: string): Block[] =>
    blocks.filter(({ id, path }) => TOP_LAYER.test(id) && basename(path).startsWith(kind));
  const lines = [...mounts, ...fstab];
  const mountedAt = (path: string): Block | undefined =>
    blocks.find((block) => lines.some(({ source, target }) => target === path && isNamed(block, source)));
  const mountPointOf = (block: Block): string =>
    lines.find(({ source }) => isNamed(block, source))?.target ?? block.path;

  const root = opened(ROOT_NAME)[0] ?? lost('/');
  const disk = stackOf(blocks, root).at(-1)!.path;
  // A snapshot's fstab may be older than the /boot that Coffer made, which has this name in a GPT.
  const isMadeBoot = (block: Block): boolean => block.parent === disk && isNamed(block, 'PARTLABEL=boot');
  const boot = mountedAt('/boot') ?? blocks.find(isMadeBoot) ?? lost('/boot');
  const esp = firmware === 'UEFI' ? (mountedAt(ESP) ?? lost(ESP)) : undefined;
  return {
    version: 1,
    intent: 'encrypt',
    cipher: rootCipherIn(tables) ?? lost('/'),
    kdfs: [...new Set([DEFAULT_KDF, ...CREATABLE_KDFS])],
    asksPim: true,
    wipePasses: 0,
    volumes: [
      { ...partitionUnder(root), mountPoint: '/' },
      ...opened('coffer-data').map((block) => ({ ...partitionUnder(block), mountPoint: mountPointOf(block) })),
    ],
    swaps: opened('coffer-swap').map((block) => ({ ...partitionUnder(block), uuid: block.uuid, label: block.label })),
    rootUuid: root.uuid,
    renamed: {},
    boot: { id: boot.id, uuid: boot.uuid },
    esp: esp && { id: esp.id, uuid: esp.uuid },
  };
}

function readableRecord(): SystemRecord | undefined {
  try {
    return readSystemRecord();
  } catch (error) {
    // Any other error means that the file is damaged, and the disks then say what it held.
    if (error instanceof CofferError) throw error;
    return undefined;
  }
}

/**
 * Returns the record. On an encrypted root it first mends system.json, from the running copy or else from the disks.
 * Throws as `readSystemRecord` and `recordFromDisks` do.
 */
export async function restoreRecord(): Promise<SystemRecord | undefined> {
  if (!isRootEncrypted()) return readSystemRecord();
  const record = readableRecord() ?? recordFromDisks(await describeSystem(), await runProgram('dmsetup', ['table']));
  if (textIfPresent(RECORD_FILE) !== recordText(record)) {
    mkdirSync(dirname(RECORD_FILE), { recursive: true });
    writeRecord(record);
  }
  return record;
}
