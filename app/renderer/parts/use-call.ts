import { useEffect, useState } from 'react';
import { call, type OutputOf } from '../frame/bridge';
import { attempt } from './messages';

/** Makes a call without input once, and returns its answer when that has arrived. A failure is shown to the user. */
export function useCall<Name extends 'listDevices' | 'cpuInfo' | 'describeInstallation' | 'promptLayout'>(
  name: Name,
): OutputOf<Name> | undefined {
  const [answer, setAnswer] = useState<unknown>();
  useEffect(() => {
    void attempt(async () => setAnswer(await call(name as 'cpuInfo')));
  }, [name]);
  return answer as OutputOf<Name> | undefined;
}
