import type { z } from 'zod';
import { defineCall, type Call, type CallContext } from '../bridge/call';
import { requireResponsive } from '../desktop/stalled-paths';
import { cancelledOnForget } from '../volumes/passwords';

function pathsIn(input: unknown): string[] {
  const { path, file, root, folder, destination, options } = input as Record<string, unknown> & {
    options?: { directory?: string };
  };
  return [input, path, file, root, folder, destination, options?.directory].filter((each) => typeof each === 'string');
}

/**
 * Like `defineCall`, for a call that opens the files that it names. It first waits for their disks to respond, and
 * throws 'host-silent' if one does not.
 */
export const defineFileCall = <Schema extends z.ZodType, Output>(
  schema: Schema,
  handle: (input: z.output<Schema>, context: CallContext) => Output | Promise<Output>,
): Call<z.input<Schema>, Output> =>
  defineCall(schema, async (input, context) => {
    const { signal } = cancelledOnForget(context.operation);
    for (const path of pathsIn(input)) await requireResponsive(path, signal);
    return handle(input, context);
  });
