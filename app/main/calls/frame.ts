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

/** The calls that every window needs, whatever it shows. */
export const frameCalls = {
  /** Returns the shared state and the parameters that the calling window was opened with. */
  start: defineCall(z.void(), (_input, { window }) => ({ state, parameters: parametersOf(window) })),
  /** Reports that the page has been drawn, whereupon its window is shown unless it is meant to stay hidden. */
  rendered: defineCall(z.void(), (_input, { window }) => revealWindow(window)),
  /** Shows and focuses the calling window if it is not visible. */
  raise: defineCall(z.void(), (_input, { window }) => {
    if (!window.isVisible()) raiseWindow(window);
  }),
  /** Aborts the window's running call with this id. */
  cancel: defineCall(z.number(), (id, { window }) => cancelOperation(window, id)),
  /** Gives a security token's PIN to the running call with this id. Without a PIN, that prompt is cancelled. */
  answerPin: defineCall(z.strictObject({ id: z.number(), pin: bytesSchema.optional() }), ({ id, pin }, { window }) =>
    answerPin(window, id, pin && copySecret(pin)),
  ),
  /** Opens the window with this name, or raises it if it is open. */
  openWindow: defineCall(
    z.strictObject({ name: z.enum(WINDOW_NAMES), parameters: parametersSchema.optional() }),
    ({ name, parameters }) => {
      openWindow(name, { parameters });
    },
  ),
  /** Announces that a wizard has created or converted this volume, so that the main window selects its path. */
  volumeReady: defineCall(pathSchema, (path) => broadcast('volumeReady', path)),
  /** Sets whether closing the window only sends it a 'closeWanted' event, which lets it ask the user first. */
  guardClose: defineCall(z.boolean(), (guarded, { window }) => guardClose(window, guarded)),
  /** Closes the calling window, even if `guardClose` is on. */
  closeWindow: defineCall(z.void(), (_input, { window }) => closeWindow(window)),
  /** Puts text on the clipboard. */
  copyText: defineCall(z.string().max(1 << 20), (text) => clipboard.writeText(text)),
};
