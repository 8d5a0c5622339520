export * from './portable';
export { copySecret, secretBytes, withSecret } from './secret';
