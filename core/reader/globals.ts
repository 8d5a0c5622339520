// What core takes for granted and a browser may lack. A worker imports this before anything else.
import { Buffer } from 'buffer/';

// Node's also takes a plain Uint8Array.
Buffer.prototype.equals = function (this: Buffer, other: Buffer): boolean {
  return Buffer.compare(this, other) === 0;
};
Object.assign(globalThis, { Buffer });
// Safari has no Symbol.dispose. This is the symbol that the compiled form of `using` then looks for.
if (!Symbol.dispose) Object.assign(Symbol, { dispose: Symbol.for('Symbol.dispose') });
