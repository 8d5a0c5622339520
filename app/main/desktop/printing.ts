// Printing a page that holds a secret. It is loaded into a hidden window whose session stores nothing.
import { BrowserWindow, type WebContents } from 'electron';
import { CofferError } from '../../../core';

async function withPage<Result>(html: string, use: (page: WebContents) => Promise<Result>): Promise<Result> {
  const webPreferences = { partition: 'printing', sandbox: true, javascript: false, spellcheck: false };
  const window = new BrowserWindow({ show: false, webPreferences });
  try {
    await window.loadURL(`data:text/html;charset=utf-8,${encodeURIComponent(html)}`);
    return await use(window.webContents);
  } finally {
    window.destroy();
  }
}

/** Lays a page out as a PDF. The caller wipes the result. */
export function pdfOf(html: string): Promise<Buffer> {
  return withPage(html, (page) => page.printToPDF({ pageSize: 'A4', generateTaggedPDF: true }));
}

/** Shows the desktop's print dialog for a page. Throws 'cancelled', or 'print-failed' with the reason. */
export function printPage(html: string): Promise<void> {
  const print = (page: WebContents): Promise<void> =>
    new Promise((resolve, reject) => {
      page.print({}, (succeeded, reason) => {
        if (succeeded) {
          resolve();
        } else {
          reject(/cancel/i.test(reason) ? new CofferError('cancelled') : new CofferError('print-failed', { reason }));
        }
      });
    });
  return withPage(html, print);
}
