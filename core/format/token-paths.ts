import { CofferError } from '../base/errors';

/** Whether the path names a keyfile on a security token. */
export const isTokenPath = (path: string): boolean => path.startsWith('token://');

/** The token:// path of a keyfile on the token in this PKCS #11 slot. */
export const tokenPath = (slot: number, name: string): string => `token://slot/${slot}/file/${name}`;

/** Splits a token:// path into its PKCS #11 slot and the keyfile's name. Throws 'token-path-invalid'. */
export function parseTokenPath(path: string): { slot: number; name: string } {
  const match = /^token:\/\/slot\/(\d{1,15})\/file\/(.+)$/s.exec(path);
  if (!match) throw new CofferError('token-path-invalid', { path });
  return { slot: Number(match[1]), name: match[2] };
}

const SECURITY_KEY_PREFIX = 'token://fido2';

/** The keyfile path that stands for the FIDO2 security keys of the volume at this absolute path. */
export const securityKeyPath = (volume: string): string => SECURITY_KEY_PREFIX + volume;

/** Whether a keyfile path stands for a volume's security keys. */
export const isSecurityKeyPath = (path: string): boolean => path.startsWith(SECURITY_KEY_PREFIX);

/** The volume whose security keys this keyfile path stands for. */
export const volumeOfSecurityKeyPath = (path: string): string => path.slice(SECURITY_KEY_PREFIX.length);
