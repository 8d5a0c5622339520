import { Attachment } from '../attachment';

/** A method of making a decrypted disk available to the user, such as a loop device or a FUSE driver. */
export interface Backend {
  /** The first backend that suits, and does not decline, is taken. */
  suits(attachment: Attachment): boolean;
  /** Notes in `attachment` all that it sets up, which is how it is undone. */
  attach(attachment: Attachment): Promise<void | 'declined'>;
}
