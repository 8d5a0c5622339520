import { bound, type Handle } from './load';

export type BulletinHandle = Handle<'bulletin'>;

interface BulletinAddon {
  /** Owns `listenerFd`, and answers on it for as long as the process runs. */
  serveBulletin(listenerFd: number): BulletinHandle;
  postBulletin(bulletin: BulletinHandle, text: string): void;
}

export const { serveBulletin, postBulletin } = bound<BulletinAddon>();
