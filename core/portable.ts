// The part of core that needs neither Node nor the native module, so that the renderer can import it.
export * from './benchmark/types';
export * from './errors';
export * from './filesystem/kinds';
export * from './format/ciphers';
export * from './format/kdf';
export * from './format/layout';
export * from './format/password-rules';
export * from './mount/slots';
export * from './settings/favorites';
export * from './settings/hot-keys';
export * from './settings/preferences';
export * from './settings/schemas';
export * from './types';
export * from './token/paths';
