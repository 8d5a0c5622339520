// A worker of the pool. It gets one job at a time, through the port that the page gives it.
import { runJob, type JobReply, type JobRequest } from './jobs';
import { Kernels } from './kernels';

let module: WebAssembly.Module;
let kernels: Kernels | undefined;

async function answer(port: MessagePort, { code, job }: JobRequest): Promise<void> {
  const reply = (message: JobReply, transfer: Transferable[] = []): void => port.postMessage(message, transfer);
  try {
    if (code) module = new WebAssembly.Module(code);
    kernels ??= new Kernels(module);
    const bytes = await runJob(kernels, job);
    reply({ bytes }, [bytes.buffer]);
  } catch (error) {
    kernels = undefined;
    const failure = error as Error & { code?: unknown };
    reply({ code: error instanceof DOMException ? 'EIO' : String(failure.code), message: failure.message });
  }
}

addEventListener('message', ({ data: port }: MessageEvent<MessagePort>) => {
  port.onmessage = ({ data }: MessageEvent<JobRequest>) => answer(port, data);
});
