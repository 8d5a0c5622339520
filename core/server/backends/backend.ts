import { Attachment } from '../attachment';

/** A method of making a decrypted disk available to the user, such as a loop device or a FUSE driver. */
export interface Backend {
  /** Whether this backend applies. The first backend that applies, and whose `attach` does not decline, is used. */
  suits(attachment: Attachment): boolean;
  /** Sets the backend up, and records each service, device and mount in `attachment`, which later releases them. */
  attach(attachment: Attachment): Promise<void | 'declined'>;
}
