// Linux passes arguments as bytes, and Node turns those that are not UTF-8 into U+FFFD. Here each such byte becomes a
// lone surrogate from U+DC80 to U+DCFF instead, as in Python's "surrogateescape", so that it can be had back.
const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;

/** The bytes that the command was given for an argument, or for a part of one. The caller wipes them if need be. */
export function bytesOfArgument(text: string): Buffer {
  const parts = text
    .split(ESCAPED_BYTE)
    .map((part) => (ESCAPED_BYTE.test(part) ? Buffer.of(part.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(part)));
  const bytes = Buffer.concat(parts);
  for (const part of parts) part.fill(0);
  return bytes;
}
