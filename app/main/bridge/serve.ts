import { BrowserWindow, ipcMain, type IpcMainEvent } from 'electron';
import { z } from 'zod';
import { toFailure } from '../../../core';
import { CALL_CHANNEL, REPLY_CHANNEL, type Reply } from '../../preload/contract';
import { wipeSecrets } from '../../shared/wipe';
import type { Call } from './call';
import { withCallLog } from './call-log';
import { withOperation } from './operation';
import { PAGE_URL } from './pages';

const messageSchema = z.strictObject({ id: z.number().int(), name: z.string(), input: z.unknown().optional() });

function callingWindow({ sender, senderFrame }: IpcMainEvent): BrowserWindow {
  const window = BrowserWindow.fromWebContents(sender);
  const isOurPage = senderFrame === sender.mainFrame && senderFrame.url.split('#')[0] === PAGE_URL;
  if (!window || !isOurPage) throw new Error('The call did not come from a window of Coffer.');
  return window;
}

/**
 * Answers the windows' calls with `calls`. It checks the sender, returns every failure as a value, and wipes the
 * secrets in each message.
 */
export function serveCalls(calls: Record<string, Call<unknown, unknown>>): void {
  ipcMain.on(CALL_CHANNEL, async (event, ticket: unknown, message: unknown) => {
    const answer = (reply: Reply<unknown>): void => {
      if (!event.sender.isDestroyed()) event.sender.send(REPLY_CHANNEL, ticket, reply);
    };
    try {
      const window = callingWindow(event);
      const { id, name, input } = messageSchema.parse(message);
      if (!Object.hasOwn(calls, name)) throw new Error(`There is no call named ${name}.`);
      const value = await withCallLog(name, () =>
        withOperation(window, id, (operation) => calls[name].run(input, { window, operation })),
      );
      answer({ ok: true, value });
    } catch (error) {
      answer({ ok: false, failure: toFailure(error instanceof z.ZodError ? z.prettifyError(error) : error) });
    } finally {
      wipeSecrets(message);
    }
  });
}
