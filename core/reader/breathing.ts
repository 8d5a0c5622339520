const SLICE_MS = 50;

/** Passes `items` on, and now and then lets the worker take its messages. Throws the signal's reason. */
export async function* breathing<Item>(items: Iterable<Item>, signal?: AbortSignal): AsyncGenerator<Item> {
  let since = performance.now();
  for (const item of items) {
    yield item;
    if (performance.now() - since < SLICE_MS) continue;
    await new Promise((resolve) => setTimeout(resolve));
    signal?.throwIfAborted();
    since = performance.now();
  }
}
