import { useEffect, useState } from 'react';
import { call, type OutputOf } from '../frame/bridge';
import { attempt } from './messages';

/** Main's answer to a call without input, once it has arrived. */
export function useCall<Name extends 'listDevices' | 'cpuInfo' | 'describeInstallation' | 'promptLayout'>(
  name: Name,
): OutputOf<Name> | undefined {
  const [answer, setAnswer] = useState<unknown>();
  useEffect(() => void attempt(async () => setAnswer(await call(name as 'cpuInfo'))), [name]);
  return answer as OutputOf<Name> | undefined;
}
