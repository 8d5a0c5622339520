import type { BrowserWindow } from 'electron';
import type { z } from 'zod';
import type { WindowOperation } from './operation';

export interface CallContext {
  window: BrowserWindow;
  /** Carries cancellation, progress, notices and PIN prompts between core and the calling window. */
  operation: WindowOperation;
}

export interface Call<Input, Output> {
  schema: z.ZodType<unknown, Input>;
  run(input: unknown, context: CallContext): Promise<Output>;
}

/** Declares a call that a window may make to the main process. `handle` sees only input that fits `schema`. */
export function defineCall<Schema extends z.ZodType, Output>(
  schema: Schema,
  handle: (input: z.output<Schema>, context: CallContext) => Output | Promise<Output>,
): Call<z.input<Schema>, Output> {
  return {
    schema: schema as z.ZodType<unknown, z.input<Schema>>,
    run: async (input, context) => handle(schema.parse(input), context),
  };
}
