import { bound } from './load';

interface KernelAddon {
  /** Loads a kernel for kexec. Under Secure Boot the kernel has to be signed. Throws an error with an errno `code`. */
  loadKernel(kernelFd: number, initramfsFd: number, options: string): void;
  /** Restarts at once, with nothing unmounted: into the loaded kernel, or else through the firmware. */
  leaveKernel(intoLoaded: boolean): never;
}

export const { loadKernel, leaveKernel } = bound<KernelAddon>();
