// The command that started this process, and waits in the terminal while the window is open.
let launcher: number | undefined;

/** Records the process id of the command that started the window, for `releaseLauncher`. */
export function rememberLauncher(pid: number | undefined): void {
  launcher = pid;
}

/** Tells the command that started the window, with SIGUSR2, that it can stop waiting and end. */
export function releaseLauncher(): void {
  // If the launcher is no longer the parent, it has ended, and its process id may now be another program's.
  if (launcher === process.ppid) process.kill(launcher, 'SIGUSR2');
  launcher = undefined;
}
