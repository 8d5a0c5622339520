// Every settings file has one shape: <VeraCrypt><section><entry attribute="…">text</entry>…</section></VeraCrypt>.
import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { CofferError } from '../base/errors';

export const MAX_SETTINGS_BYTES = 1024 * 1024;
const MAX_DEPTH = 8;

export interface Entry {
  text: string;
  attributes: Record<string, string>;
}

export interface FileFormat {
  fileName: string;
  section: string;
  entry: string;
}

/** fast-xml-parser's ordered format: one key that names the node and holds its children, and ':@' for attributes. */
type XmlNode = Record<string, unknown>;

const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };
const ATTRIBUTE_NAME = /^[A-Za-z_][\w.:-]*$/;

function encodingOf(bytes: Buffer): string {
  const start = bytes.toString('latin1', 0, 200);
  if (start.startsWith('\xff\xfe') || (bytes[0] > 0 && bytes[1] === 0)) return 'utf-16le';
  if (start.startsWith('\xfe\xff') || bytes[0] === 0) return 'utf-16be';
  const declared = /^\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)/.exec(start)?.[1];
  // Editors convert a file to UTF-8 and leave its declaration as it was.
  return declared && !/^utf/i.test(declared) ? declared : 'utf-8';
}

function decode(bytes: Buffer, path: string): string {
  try {
    const text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
    if (!text.includes('\0')) return text.trim();
  } catch {
    // Reported below, like text that decodes to nonsense.
  }
  throw new CofferError('settings-encoding', { path });
}

function unescape(text: string): string {
  return text.replace(/&(?:#x([\da-f]{1,6})|#(\d{1,7})|(amp|lt|gt|quot|apos));/gi, (whole, hex, decimal, name) => {
    if (name) return ENTITIES[name.toLowerCase()];
    const point = hex ? parseInt(hex, 16) : Number(decimal);
    return point > 0 && point <= 0x10ffff ? String.fromCodePoint(point) : whole;
  });
}

/** Also covers control characters and outer spaces, which a path may have and a reader would drop. */
function escape(text: string): string {
  const named = Object.keys(ENTITIES);
  return text.replace(/[&<>"\p{Cc}]|^\s|\s$/gu, (character) => {
    const name = named.find((candidate) => ENTITIES[candidate] === character);
    return name ? `&${name};` : `&#${character.codePointAt(0)};`;
  });
}

const childrenOf = (node: XmlNode, name: string): XmlNode[] => node[name] as XmlNode[];
const named = (nodes: XmlNode[], name: string): XmlNode[] => nodes.filter((node) => Object.hasOwn(node, name));

function entryOf(node: XmlNode, name: string): Entry {
  const pieces = childrenOf(node, name).map((child) =>
    '#cdata' in child ? escape(String(childrenOf(child, '#cdata')[0]?.['#text'] ?? '')) : (child['#text'] ?? ''),
  );
  const attributes = Object.entries(node[':@'] ?? {}).map(([key, value]) => [key.slice(1), unescape(String(value))]);
  return { text: unescape(pieces.join('').trim()), attributes: Object.fromEntries(attributes) };
}

function parseDocument(text: string, path: string): XmlNode[] {
  if (/<!(DOCTYPE|ENTITY)/i.test(text)) throw new CofferError('settings-unsafe', { path, depth: MAX_DEPTH });
  const verdict = XMLValidator.validate(text);
  if (verdict !== true) throw new CofferError('settings-malformed', { path, line: verdict.err.line });
  try {
    return new XMLParser({
      preserveOrder: true,
      ignoreAttributes: false,
      attributeNamePrefix: '@',
      cdataPropName: '#cdata',
      parseTagValue: false,
      processEntities: false,
      trimValues: false,
      maxNestedTags: MAX_DEPTH,
    }).parse(text);
  } catch (cause) {
    throw new CofferError('settings-unsafe', { path, depth: MAX_DEPTH }, { cause });
  }
}

/** Undefined for a VeraCrypt file of another format. `path` is for error messages. */
export function parseEntries(bytes: Buffer, { section, entry }: FileFormat, path: string): Entry[] | undefined {
  if (bytes.length > MAX_SETTINGS_BYTES) {
    throw new CofferError('settings-too-large', { path, limit: MAX_SETTINGS_BYTES });
  }
  const roots = named(parseDocument(decode(bytes, path), path), 'VeraCrypt');
  const sections = roots.flatMap((root) => named(childrenOf(root, 'VeraCrypt'), section));
  if (sections.length === 0) return undefined;
  return sections.flatMap((node) => named(childrenOf(node, section), entry)).map((node) => entryOf(node, entry));
}

export function formatEntries(entries: Entry[], { section, entry }: FileFormat): string {
  const lines = entries.map(({ text, attributes }) => {
    const pairs = Object.entries(attributes).filter(([name]) => ATTRIBUTE_NAME.test(name));
    const written = pairs.map(([name, value]) => ` ${name}="${escape(value)}"`).join('');
    return `\t\t<${entry}${written}>${escape(text)}</${entry}>\n`;
  });
  const body = `\t<${section}>\n${lines.join('')}\t</${section}>\n`;
  return `<?xml version="1.0" encoding="utf-8"?>\n<VeraCrypt>\n${body}</VeraCrypt>\n`;
}
