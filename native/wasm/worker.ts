// A worker of the pool. It gets one job at a time.
import { runJob, type JobReply, type JobRequest } from './jobs';
import { Kernels } from './kernels';

let kernels: Kernels | undefined;

const reply = (message: JobReply, transfer: Transferable[] = []): void => postMessage(message, { transfer });

addEventListener('message', async ({ data: { module, job } }: MessageEvent<JobRequest>) => {
  try {
    kernels ??= new Kernels(module);
    const bytes = await runJob(kernels, job);
    reply({ bytes }, [bytes.buffer]);
  } catch (error) {
    kernels = undefined;
    const { code, message } = error as Error & { code?: unknown };
    reply({ code: error instanceof DOMException ? 'EIO' : String(code), message });
  }
});
