import { closeSync } from 'node:fs';
import { serveNbdDevice } from '../../../native/addon/disk';
import { socketPair } from '../../../native/addon/system';
import { kernelHasLoop, kernelHasNbd } from '../../os/kernel';
import { deviceShape, mountWithKernel } from '../guarded-mounts';
import type { Backend } from './backend';

const CONNECTIONS = 4;

/** Attaches an nbd device over socket pairs, and mounts it. Unlike the loop backend, this one passes TRIM on. */
export const nbd: Backend = {
  suits: ({ spec: { options, layout } }) =>
    options.backend === 'nbd' ||
    (options.backend !== 'loop' && (layout.allowDiscard === true || !kernelHasLoop()) && kernelHasNbd()),
  async attach(attachment) {
    const { disk, services, spec } = attachment;
    const pairs = Array.from({ length: CONNECTIONS }, () => socketPair(false));
    services.push(...pairs.map(([ours]) => serveNbdDevice(disk, ours)));
    const theirs = pairs.map(([, end]) => end);
    const { words } = await attachment
      .guard()
      .call(['attach-nbd', ...deviceShape(attachment), spec.layout.size], theirs)
      .finally(() => theirs.forEach((fd) => closeSync(fd)));
    attachment.note({ device: words[0] });
    await mountWithKernel(attachment);
  },
};
