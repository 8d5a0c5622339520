import { release } from '../../native/addon/load';
import { lockSecret, revealSecret, type SecretHandle } from '../../native/addon/secret';
import { secretBytes } from '../base/secret';

const CAPACITY = 4;
const PIM_BYTES = 4;

export interface CachedPassword {
  /** The password with its keyfiles already mixed in, so that they need not be at hand again. */
  password: Uint8Array;
  /** 0 for the default, and when the PIM is not to be kept. */
  pim: number;
}

/** The last four passwords that opened a volume, newest first, in locked memory. */
export class PasswordCache {
  private entries: SecretHandle[] = [];

  get size(): number {
    return this.entries.length;
  }

  /** Adds a password as the newest entry. The cache takes a copy, so the caller still wipes `password`. */
  add({ password, pim }: CachedPassword): void {
    const bytes = secretBytes(PIM_BYTES + password.length);
    bytes.writeUInt32BE(pim);
    bytes.set(password, PIM_BYTES);
    const others = this.entries.filter((entry) => {
      const known = revealSecret(entry);
      const same = known.equals(bytes);
      known.fill(0);
      if (same) release(entry);
      return !same;
    });
    this.entries = [lockSecret(bytes), ...others];
    bytes.fill(0);
    this.entries.splice(CAPACITY).forEach(release);
  }

  /** Runs `use` with copies of the passwords, and wipes those however it ends. */
  async withCopies<Result>(use: (passwords: CachedPassword[]) => Promise<Result>): Promise<Result> {
    const copies = this.entries.map(revealSecret);
    try {
      return await use(copies.map((bytes) => ({ pim: bytes.readUInt32BE(), password: bytes.subarray(PIM_BYTES) })));
    } finally {
      copies.forEach((bytes) => bytes.fill(0));
    }
  }

  wipe(): void {
    this.entries.splice(0).forEach(release);
  }
}
