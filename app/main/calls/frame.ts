import { clipboard } from 'electron';
import { z } from 'zod';
import { copySecret } from '../../../core';
import { bytesSchema, pathSchema } from '../../shared/schemas';
import { defineCall } from '../bridge/call';
import { broadcast } from '../bridge/events';
import { answerPin, cancelOperation } from '../bridge/operation';
import {
  closeWindow,
  guardClose,
  openWindow,
  parametersOf,
  raiseWindow,
  revealWindow,
  WINDOW_NAMES,
} from '../bridge/windows';
import { state } from '../state/state';

const parametersSchema = z.record(z.string(), z.union([z.string(), z.number(), z.boolean(), z.undefined()]));

export const frameCalls = {
  start: defineCall(z.void(), (_input, { window }) => ({ state, parameters: parametersOf(window) })),
  rendered: defineCall(z.void(), (_input, { window }) => revealWindow(window)),
  raise: defineCall(z.void(), (_input, { window }) => {
    if (!window.isVisible()) raiseWindow(window);
  }),
  cancel: defineCall(z.number(), (id, { window }) => cancelOperation(window, id)),
  answerPin: defineCall(z.strictObject({ id: z.number(), pin: bytesSchema.optional() }), ({ id, pin }, { window }) =>
    answerPin(window, id, pin && copySecret(pin)),
  ),
  openWindow: defineCall(
    z.strictObject({ name: z.enum(WINDOW_NAMES), parameters: parametersSchema.optional() }),
    ({ name, parameters }) => {
      openWindow(name, { parameters });
    },
  ),
  volumeReady: defineCall(pathSchema, (path) => broadcast('volumeReady', path)),
  guardClose: defineCall(z.boolean(), (guarded, { window }) => guardClose(window, guarded)),
  closeWindow: defineCall(z.void(), (_input, { window }) => closeWindow(window)),
  copyText: defineCall(z.string().max(1 << 20), (text) => clipboard.writeText(text)),
};
