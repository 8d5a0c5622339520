// The WebAssembly module, which the build embeds as a data: URL.
import embedded from '../../build/wasm/coffer.wasm?inline';
import { Kernels } from './kernels';

let code: Uint8Array<ArrayBuffer> | undefined;

/** The module's bytes. */
export function moduleCode(): Uint8Array<ArrayBuffer> {
  code ??= Buffer.from(embedded.slice(embedded.indexOf(',') + 1), 'base64');
  return code;
}

let module: WebAssembly.Module | undefined;
let instance: Kernels | undefined;

/** The module, compiled on first use. Throws in a browser that has no WebAssembly with SIMD. */
export function compiledModule(): WebAssembly.Module {
  module ??= new WebAssembly.Module(moduleCode());
  return module;
}

/** This thread's own instance, for work that is too short to hand to a worker. Throws as `compiledModule` does. */
export function localKernels(): Kernels {
  instance ??= new Kernels(compiledModule());
  return instance;
}
