// The command that started this process, and waits in the terminal while the window is open.
let launcher: number | undefined;

/** Records the process id of the command that started the window, for `releaseLauncher`. */
export function rememberLauncher(pid: number | undefined): void {
  launcher = pid;
}

/** Tells the command that started the window, with SIGUSR2, that it can stop waiting and end. */
export function releaseLauncher(): void {
  // Once it has ended, its number may be another program's.
  if (launcher === process.ppid) process.kill(launcher, 'SIGUSR2');
  launcher = undefined;
}
