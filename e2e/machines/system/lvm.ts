// The first MiB of a physical volume with the group vg. LVM's own tools would need the host's device mapper.
import { crcStep } from '../../../core/format/crc32';

const MIB = 1024 * 1024;
const EXTENT_MEBIBYTES = 4;
const METADATA = 4096;

const checksum = (bytes: Buffer): number => bytes.reduce(crcStep, 0xf597a6cf);
const idOf = (name: string): string => name.padEnd(32, '0');
const numbers = (...values: number[]): Buffer => Buffer.from(BigUint64Array.from(values, BigInt).buffer);

/** Returns the label and metadata of a physical volume of `bytes`, whose logical volumes follow one another. */
export function groupMetadata(bytes: number, volumes: { logical?: string; mebibytes: number }[]): Buffer {
  let next = 0;
  const entries = volumes.map(({ logical, mebibytes }) => {
    const first = next;
    const count = mebibytes / EXTENT_MEBIBYTES;
    next += count;
    return `${logical} {\nid = "${idOf(logical)}"\nstatus = ["READ", "WRITE", "VISIBLE"]\nsegment_count = 1\nsegment1 {
start_extent = 0\nextent_count = ${count}\ntype = "striped"\nstripe_count = 1\nstripes = ["pv0", ${first}]\n}\n}`;
  });
  const text =
    Buffer.from(`vg {\nid = "${idOf('vg')}"\nseqno = 1\nformat = "lvm2"\nstatus = ["RESIZEABLE", "READ", "WRITE"]
extent_size = ${EXTENT_MEBIBYTES * 2048}\nmax_lv = 0\nmax_pv = 0\nphysical_volumes {\npv0 {\nid = "${idOf('pv')}"\nstatus = ["ALLOCATABLE"]
dev_size = ${bytes / 512}\npe_start = 2048\npe_count = ${(bytes / MIB - 1) / EXTENT_MEBIBYTES}\n}\n}
logical_volumes {\n${entries.join('\n')}\n}\n}\ncontents = "Text Format Volume Group"\nversion = 1\n\0`);

  const start = Buffer.alloc(MIB);
  const label = start.subarray(512, 1024);
  const areas = numbers(bytes, MIB, 0, 0, 0, METADATA, MIB - METADATA, 0, 0, 2 + 2 ** 32);
  label.set(
    Buffer.concat([Buffer.from('LABELONE'), numbers(1, 32 * 2 ** 32), Buffer.from(`LVM2 001${idOf('pv')}`), areas]),
  );
  label.writeUInt32LE(checksum(label.subarray(20)), 16);
  const header = start.subarray(METADATA, METADATA + 512);
  header.write(' LVM2 x[5A%r0N*>\x01', 4, 'latin1');
  header.set(numbers(METADATA, MIB - METADATA, 512, text.length, checksum(text)), 24);
  header.writeUInt32LE(checksum(header.subarray(4)));
  start.set(text, METADATA + 512);
  return start;
}
