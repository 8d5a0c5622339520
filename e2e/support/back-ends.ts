import fs from 'node:fs';
import { BACKENDS } from '../../core';
import { kernelHasLoop, kernelHasNbd } from '../../core/os/kernel';

const FACTS = {
  loop: { device: /^\/dev\/loop\d+$/, isHere: kernelHasLoop, trims: false },
  nbd: { device: /^\/dev\/nbd\d+$/, isHere: kernelHasNbd, trims: true },
  dm: { device: /^\/dev\/mapper\/coffer-/, isHere: () => fs.existsSync('/sys/module/dm_crypt'), trims: true },
};

/** The back ends that this kernel has. e2e/machines/back-ends.test.ts runs the same tests under one that has them all. */
export const BACK_ENDS = BACKENDS.map((name) => ({ name, ...FACTS[name] })).filter(({ isHere }) => isHere());

/** The loop, nbd and mapped devices that are in use. */
export const attachedDevices = () =>
  fs
    .readdirSync('/sys/block')
    .filter((name) =>
      ['loop/backing_file', 'pid', 'dm/uuid'].some((file) => fs.existsSync(`/sys/block/${name}/${file}`)),
    );
