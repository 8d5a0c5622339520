// Every settings file has one shape: <VeraCrypt><section><entry attribute="…">text</entry>…</section></VeraCrypt>.
import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { CofferError } from '../base/errors';

export const MAX_SETTINGS_BYTES = 1024 * 1024;
/**
 * This limits the time and memory that parsing takes. The 1,000 favorites that the window allows need at most 19,000.
 */
const MAX_TAGS_AND_ATTRIBUTES = 20_000;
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

const DECLARATION = /^<\?xml\s[^>]*>/;

/** Throws 'settings-too-large' or 'settings-too-complex' for a file that is over the limits, without parsing it. */
export function checkSettingsSize(bytes: Buffer, path: string): void {
  if (bytes.length > MAX_SETTINGS_BYTES) {
    throw new CofferError('settings-too-large', { path, limit: MAX_SETTINGS_BYTES });
  }
  // Each tag begins with "<", and each attribute has "=" and a quote. In UTF-16, zero bytes lie between them.
  const markup = bytes.toString('latin1').match(/<|=[\s\0]*["']/g) ?? [];
  if (markup.length > MAX_TAGS_AND_ATTRIBUTES) {
    throw new CofferError('settings-too-complex', { path, limit: MAX_TAGS_AND_ATTRIBUTES });
  }
}

/** Decodes bytes and drops a byte order mark. Returns undefined for invalid bytes or an unknown encoding. */
function decodeAs(encoding: string, bytes: Buffer): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).trim();
  } catch {
    return undefined;
  }
}

/** Decodes UTF-8, UTF-16, or else the encoding that the file declares. Throws 'settings-encoding'. */
function decode(bytes: Buffer, path: string): string {
  const declared = /encoding\s*=\s*["']([\w-]+)/.exec(bytes.toString('latin1', 0, 200))?.[1] ?? 'utf-8';
  for (const encoding of ['utf-8', 'utf-16le', 'utf-16be', declared]) {
    const text = decodeAs(encoding, bytes);
    if (text === undefined || text.includes('\0')) continue;
    // Nearly any bytes are valid in the other encodings, so there the result has to look like XML too.
    if (encoding === 'utf-8' || text.startsWith('<')) return text;
  }
  throw new CofferError('settings-encoding', { path });
}

/**
 * Escapes text for XML, including control characters and outer spaces, which a path may have and a parser would drop.
 */
function escape(text: string): string {
  const names = Object.keys(ENTITIES);
  return text.replace(/[&<>"\p{Cc}]|^\s|\s$/gu, (character) => {
    const name = names.find((candidate) => ENTITIES[candidate] === character);
    return name ? `&${name};` : `&#${character.codePointAt(0)};`;
  });
}

const childrenOf = (node: XmlNode, name: string): XmlNode[] => node[name] as XmlNode[];
const named = (nodes: XmlNode[], name: string): XmlNode[] => nodes.filter((node) => Object.hasOwn(node, name));

function entryOf(node: XmlNode, name: string): Entry {
  const pieces = childrenOf(node, name).map((child) => child['#text'] ?? '');
  const attributes = Object.entries(node[':@'] ?? {}).map(([key, value]) => [key.slice(1), String(value)]);
  return { text: pieces.join(''), attributes: Object.fromEntries(attributes) };
}

function parseDocument(text: string, path: string): XmlNode[] {
  if (/<!(DOCTYPE|ENTITY)/i.test(text)) throw new CofferError('settings-unsafe', { path, depth: MAX_DEPTH });
  const verdict = XMLValidator.validate(text);
  if (verdict !== true) throw new CofferError('settings-malformed', { path, line: verdict.err.line });
  const parser = new XMLParser({
    preserveOrder: true,
    ignoreAttributes: false,
    attributeNamePrefix: '@',
    parseTagValue: false,
    // This turns on numeric references such as &#10;. A table in place of `true` keeps the names to XML's five.
    htmlEntities: ENTITIES as unknown as boolean,
    maxNestedTags: MAX_DEPTH,
  });
  try {
    // A path may have control characters, and the parser keeps references to those only in XML 1.1.
    return parser.parse(`<?xml version="1.1"?>${text.replace(DECLARATION, '')}`);
  } catch (cause) {
    throw new CofferError('settings-unsafe', { path, depth: MAX_DEPTH }, { cause });
  }
}

/**
 * Parses a settings file into its entries, or returns undefined if it lacks this format's section. Throws
 * 'settings-too-large', 'settings-too-complex', 'settings-encoding', 'settings-malformed' or 'settings-unsafe', which
 * name `path`.
 */
export function parseEntries(bytes: Buffer, { section, entry }: FileFormat, path: string): Entry[] | undefined {
  checkSettingsSize(bytes, path);
  const roots = named(parseDocument(decode(bytes, path), path), 'VeraCrypt');
  const sections = roots.flatMap((root) => named(childrenOf(root, 'VeraCrypt'), section));
  if (sections.length === 0) return undefined;
  return sections.flatMap((node) => named(childrenOf(node, section), entry)).map((node) => entryOf(node, entry));
}

/** Writes entries as the XML text of a settings file. An attribute whose name is not valid in XML is left out. */
export function formatEntries(entries: Entry[], { section, entry }: FileFormat): string {
  const lines = entries.map(({ text, attributes }) => {
    const pairs = Object.entries(attributes).filter(([name]) => ATTRIBUTE_NAME.test(name));
    const written = pairs.map(([name, value]) => ` ${name}="${escape(value)}"`).join('');
    return `\t\t<${entry}${written}>${escape(text)}</${entry}>\n`;
  });
  const body = `\t<${section}>\n${lines.join('')}\t</${section}>\n`;
  return `<?xml version="1.0" encoding="utf-8"?>\n<VeraCrypt>\n${body}</VeraCrypt>\n`;
}
