import fs from 'node:fs';

const PIECE = 16 * 1024 * 1024;

/** Which of `needles` occur in a process's writable memory, locked pages included. Needs root. */
export function foundInMemory(pid, needles) {
  const fd = fs.openSync(`/proc/${pid}/mem`, 'r');
  const piece = Buffer.alloc(PIECE + 256);
  const found = new Set();
  // A mapping with nothing resident has never been written.
  for (const [, from, to] of fs
    .readFileSync(`/proc/${pid}/smaps`, 'utf8')
    .matchAll(/^(\w+)-(\w+) rw(?:.*\n){4}Rss: +[1-9]/gm)) {
    for (let at = BigInt(`0x${from}`), end = BigInt(`0x${to}`); at < end; at += BigInt(PIECE)) {
      let length = 0;
      try {
        length = fs.readSync(fd, piece, 0, Math.min(piece.length, Number(end - at)), at);
      } catch {
        // Unmapped since the list was read.
      }
      for (const [name, bytes] of Object.entries(needles)) {
        if (piece.subarray(0, length).includes(bytes)) found.add(name);
      }
    }
  }
  fs.closeSync(fd);
  return [...found];
}
