import { Attachment } from '../attachment';

/** One way for a decrypted disk to reach the user. */
export interface Way {
  /** The first way that suits, and does not decline, is taken. */
  suits(attachment: Attachment): boolean;
  /** Notes in `attachment` all that it sets up, which is how it is undone. */
  attach(attachment: Attachment): Promise<void | 'declined'>;
}
