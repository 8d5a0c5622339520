import { bound } from './load';

interface TokenAddon {
  /**
   * C_Login with a null PIN, in a library that is already loaded. That asks for the reader's own keypad, whereas an
   * empty PIN may count as a wrong one. Returns the CKR_ value.
   */
  loginAtKeypad(library: string, session: bigint): number;
}

export const { loginAtKeypad } = bound<TokenAddon>();
