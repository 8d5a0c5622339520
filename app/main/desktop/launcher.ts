// The command that started this process, and waits in the terminal while the window is open.
let launcher: number | undefined;

export const rememberLauncher = (pid: number | undefined): void => void (launcher = pid);

export function releaseLauncher(): void {
  // Once it has ended, its number may be another program's.
  if (launcher === process.ppid) process.kill(launcher, 'SIGUSR2');
  launcher = undefined;
}
