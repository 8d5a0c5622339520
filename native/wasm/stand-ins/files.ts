// Takes the place of addon/files.ts in the reader.
import type * as addon from '../../addon/files';

export * from '../../addon/files';

/** Bytes 128 to 255 of code page 437, which browsers do not know. */
const UPPER_437 =
  'ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐' +
  '└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0';

/** Decodes bytes in code page 437 or a Windows code page. */
export const decodeCodePage: typeof addon.decodeCodePage = (codePage, bytes) => {
  if (codePage !== 437) return new TextDecoder(`windows-${codePage}`).decode(bytes);
  return Array.from(bytes, (byte) => (byte < 128 ? String.fromCharCode(byte) : UPPER_437[byte - 128])).join('');
};
