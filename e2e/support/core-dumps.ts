import fs from 'node:fs';

const limitsOf = (pid) => /^Max core file size +(\S+) +(\S+)/m.exec(fs.readFileSync(`/proc/${pid}/limits`, 'utf8'));

/** The soft limit for a process's core dumps. With '1' the kernel makes none, whether to a file or to a pipe. */
export const coreLimitOf = (pid) => limitsOf(pid)[1];

/** The hard limit forbids core dumps already, so a test could show nothing. */
export const HAS_NO_DUMPS = limitsOf('self')[2] === '0';
