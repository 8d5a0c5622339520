import { expect, it } from 'vitest';
import { RESCUE_JOBS } from '../record';
import { decide, stateAfterUnlocking } from './decide';

const ANY_INTENT = ['make-room', 'encrypt', 'decrypt'];
const CONVERT = ['encrypt', 'decrypt'];
const NO_RESCUE = [undefined];
const ANY_RESCUE = [undefined, ...RESCUE_JOBS];
const rescueOtherThan = (job) => ANY_RESCUE.filter((each) => each !== job);

it.each([
  ['root-missing', ANY_INTENT, ANY_RESCUE, 'report-missing-root'],
  ['root-found', ANY_INTENT, ANY_RESCUE, 'find-partitions'],
  ['plain', ['make-room'], ANY_RESCUE, 'make-room'],
  ['plain', ['encrypt'], NO_RESCUE, 'pretest'],
  ['plain', ['encrypt'], RESCUE_JOBS, 'check-for-conversion'],
  ['plain', ['decrypt'], ANY_RESCUE, 'check-for-conversion'],
  ['locked', ['make-room'], ANY_RESCUE, 'make-room'],
  ['locked', CONVERT, ['headers'], 'restore-headers'],
  ['locked', CONVERT, rescueOtherThan('headers'), 'unlock'],
  ['headers-restored', CONVERT, ['headers'], 'unlock'],
  ['pretest-passed', ['encrypt'], NO_RESCUE, 'check-for-conversion'],
  ['encrypted', ['encrypt'], rescueOtherThan('decrypt'), 'start-encrypted'],
  ['encrypted', ['encrypt'], ['decrypt'], 'offer-decryption'],
  ['encrypted', ['decrypt'], ANY_RESCUE, 'offer-decryption'],
  ['conversion-resumed', CONVERT, rescueOtherThan('decrypt'), 'start-encrypted'],
  ['conversion-resumed', CONVERT, ['decrypt'], 'offer-decryption'],
  ['encrypting', CONVERT, ANY_RESCUE, 'start-encrypted'],
  ['decrypting', CONVERT, ANY_RESCUE, 'finish-decryption'],
  ['untouched', ['encrypt'], ['start', 'loader', 'headers'], 'start-unchanged'],
  ['untouched', ['encrypt'], ['decrypt'], 'finish-decryption'],
  ['untouched', ['decrypt'], ANY_RESCUE, 'finish-decryption'],
])('goes from %s, with the intents %j and the rescue jobs %j, to %s', (state, intents, rescues, step) => {
  for (const intent of intents) {
    for (const rescue of rescues) expect(decide(state, intent, rescue), `${intent}, ${rescue}`).toBe(step);
  }
});

it.each([
  ['encrypted', false, true, undefined],
  ['encrypted', true, true, undefined],
  ['conversion-resumed', false, true, 'encrypt'],
  ['conversion-resumed', true, true, 'encrypt'],
  ['conversion-resumed', false, true, 'decrypt'],
  ['conversion-resumed', true, true, 'decrypt'],
  ['encrypting', false, false, 'encrypt'],
  ['encrypting', true, false, 'encrypt'],
  ['decrypting', false, false, 'decrypt'],
  ['decrypting', true, false, 'decrypt'],
  ['decrypting', false, false, undefined],
  ['untouched', true, false, undefined],
])('is in the state %s if all was plain: %s, root is encrypted: %s, direction: %s', (state, ...findings) => {
  const [wasPlain, isRootEncrypted, direction] = findings;
  expect(stateAfterUnlocking({ wasPlain, isRootEncrypted, direction })).toBe(state);
});

it.each([
  ['test-new-password', 'encrypt', undefined, 'new-password'],
  ['offer-new-keys', 'encrypt', undefined, 'new-keys'],
  ['start-encrypted', 'encrypt', 'start', 'new-keys'],
  ['offer-decryption', 'decrypt', undefined, 'new-password'],
])('takes the step %s on an encrypted system with %s, %s and %s', (step, intent, rescue, waiting) => {
  expect(decide('encrypted', intent, rescue, waiting)).toBe(step);
});
