// The printable page with a recovery key. It is one HTML document that loads nothing else.
import { renderSVG } from 'uqr';
import { cipherLabel, type IssuedKey } from '../../core';
import type { Text } from '.';

const STYLE = `
  @page { margin: 18mm; }
  body { font: 11pt/1.45 system-ui, sans-serif; color: #000; background: #fff; max-width: 174mm; margin: 0 auto; }
  h1 { font-size: 20pt; margin: 0 0 4mm; }
  h2 { font-size: 12pt; margin: 6mm 0 1mm; }
  p, ul { margin: 0; }
  th { text-align: start; font-weight: 600; padding-inline-end: 6mm; white-space: nowrap; vertical-align: top; }
  td { overflow-wrap: anywhere; }
  .key { display: flex; gap: 6mm; align-items: center; justify-content: space-between; margin-top: 6mm; padding: 5mm;
    border: 0.4mm solid; border-radius: 2mm; break-inside: avoid; }
  pre { font: 11.5pt/1.6 ui-monospace, monospace; margin: 0; }
  svg { width: 58mm; flex: none; }`;

const escapeHtml = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

/** Makes the sheet. The result holds the key as a string, which cannot be wiped. */
export function recoverySheet(text: Text, key: IssuedKey): string {
  const say = (name: string): string => escapeHtml(text.t(`files:sheet.${name}`));
  const lines = new TextDecoder().decode(key.text);
  const facts = {
    volume: key.path,
    cipher: cipherLabel(key.cipher),
    made: new Date().toLocaleDateString(text.language, { dateStyle: 'long' }),
  };
  const rows = Object.entries(facts).map(
    ([name, value]) => `<tr><th>${say(name)}</th><td><bdi>${escapeHtml(value)}</bdi></td></tr>`,
  );
  const cautions = ['opensAlone', 'revoked', 'notBackup'].map(
    (name) => `<li>${escapeHtml(text.t(`files:recovery.${name}`))}</li>`,
  );
  return `<!doctype html>
<html lang="${text.language}" dir="${text.dir()}">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${say('title')}</title>
<style>${STYLE}</style>
<h1>${say('title')}</h1>
<table>${rows.join('')}</table>
<div class="key" dir="ltr"><pre>${lines}</pre>${renderSVG(lines.replaceAll('\n', ' ').trim(), { ecc: 'M', border: 2 })}</div>
<h2>${say('keepTitle')}</h2>
<ul>${cautions.join('')}</ul>
<h2>${say('useTitle')}</h2>
<p>${say('use')}</p>
</html>
`;
}
