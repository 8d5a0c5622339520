import { CofferError } from '../base/errors';

export const isTokenPath = (path: string): boolean => path.startsWith('token://');

export const tokenPath = (slot: number, name: string): string => `token://slot/${slot}/file/${name}`;

export function parseTokenPath(path: string): { slot: number; name: string } {
  const match = /^token:\/\/slot\/(\d{1,15})\/file\/(.+)$/s.exec(path);
  if (!match) throw new CofferError('token-path-invalid', { path });
  return { slot: Number(match[1]), name: match[2] };
}
