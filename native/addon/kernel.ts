import { bound } from './load';

interface KernelAddon {
  /** Under Secure Boot the kernel has to be signed. */
  loadKernel(kernelFd: number, initramfsFd: number, options: string): void;
  /** At once, with nothing unmounted: into the loaded kernel, or else through the firmware. */
  leaveKernel(intoLoaded: boolean): never;
}

export const { loadKernel, leaveKernel } = bound<KernelAddon>();
