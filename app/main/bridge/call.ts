import type { BrowserWindow } from 'electron';
import type { z } from 'zod';
import type { WindowOperation } from './operation';

export interface CallContext {
  window: BrowserWindow;
  /** For core: carries cancelling, progress, notices and elevation between it and the calling window. */
  operation: WindowOperation;
}

export interface Call<Input, Output> {
  schema: z.ZodType<unknown, Input>;
  run(input: unknown, context: CallContext): Promise<Output>;
}

/** Declares what a window may ask of main. `handle` sees only input that fits `schema`. */
export function defineCall<Schema extends z.ZodType, Output>(
  schema: Schema,
  handle: (input: z.output<Schema>, context: CallContext) => Output | Promise<Output>,
): Call<z.input<Schema>, Output> {
  return {
    schema: schema as z.ZodType<unknown, z.input<Schema>>,
    run: async (input, context) => handle(schema.parse(input), context),
  };
}
