import { useEffect, useState } from 'react';
import { toFailure, type Failure } from '../../../core/pure';

type Load<Value> = (signal: AbortSignal) => Promise<Value>;

/**
 * Returns what `load` gives or why it failed, and neither while it runs. A new `load` cancels the old one, so it must
 * be memoized. It starts after `delay` milliseconds, so that typing or holding an arrow key starts only the last.
 */
export function useLoaded<Value>(load: Load<Value>, delay = 0): { value?: Value; failure?: Failure } {
  const [outcome, setOutcome] = useState<{ of: Load<Value>; value?: Value; failure?: Failure }>();
  useEffect(() => {
    const controller = new AbortController();
    const timer = setTimeout(async () => {
      const result = await load(controller.signal).then(
        (value) => ({ value }),
        (error: unknown) => ({ failure: toFailure(error) }),
      );
      if (!controller.signal.aborted) setOutcome({ of: load, ...result });
    }, delay);
    return () => {
      clearTimeout(timer);
      controller.abort();
    };
  }, [load, delay]);
  return outcome?.of === load ? outcome : {};
}
