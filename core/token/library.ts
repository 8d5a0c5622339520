import pkcs11js from 'pkcs11js';
import { loginAtKeypad } from '../../native/addon/token';
import { KEYFILE_EXISTS, NO_SUCH_KEYFILE, type TokenSlotStatus } from './protocol';

type Handle = Buffer;

/** VeraCrypt's keyfiles are the token's private data objects. */
const KEYFILE: pkcs11js.Template = [
  { type: pkcs11js.CKA_CLASS, value: pkcs11js.CKO_DATA },
  { type: pkcs11js.CKA_TOKEN, value: true },
  { type: pkcs11js.CKA_PRIVATE, value: true },
];
const LOGGED_IN_STATES = [1, 3]; // CKS_RO_USER_FUNCTIONS and CKS_RW_USER_FUNCTIONS

const numberOf = (slot: Handle): number => Number(slot.readBigUInt64LE());

const nameOf = (result: number): string =>
  Object.entries(pkcs11js).find(([name, value]) => name.startsWith('CKR_') && value === result)?.[0] ?? `CKR_${result}`;

/** A loaded PKCS #11 library. Its calls block, and may never return, so only the token process makes one. */
export class TokenLibrary {
  private readonly api = new pkcs11js.PKCS11();
  private readonly sessions = new Map<number, Handle>();

  constructor(private readonly path: string) {
    this.api.load(path);
    this.api.C_Initialize();
  }

  slots(): TokenSlotStatus[] {
    return this.api.C_GetSlotList(true).flatMap((handle) => {
      const { label, flags } = this.api.C_GetTokenInfo(handle);
      if (!(flags & pkcs11js.CKF_TOKEN_INITIALIZED)) return [];
      const slot = numberOf(handle);
      const needsLogin = Boolean(flags & pkcs11js.CKF_LOGIN_REQUIRED) && !this.isLoggedIn(slot);
      const hasKeypad = Boolean(flags & pkcs11js.CKF_PROTECTED_AUTHENTICATION_PATH);
      return [{ slot, label: label.replace(/[ \0]+$/, ''), needsLogin, hasKeypad }];
    });
  }

  login(slot: number, pin: Buffer): void {
    this.api.C_Login(this.session(slot), pkcs11js.CKU_USER, pin.toString());
  }

  loginAtKeypad(slot: number): void {
    const result = loginAtKeypad(this.path, this.session(slot).readBigUInt64LE());
    if (result !== pkcs11js.CKR_OK) throw new Error(nameOf(result));
  }

  names(slot: number): string[] {
    return [...this.keyfiles(slot).keys()];
  }

  read(slot: number, name: string): Buffer {
    return this.attribute(slot, this.keyfile(slot, name), pkcs11js.CKA_VALUE);
  }

  create(slot: number, name: string, contents: Buffer): void {
    if (this.keyfiles(slot).has(name)) throw new Error(KEYFILE_EXISTS);
    const object = this.api.C_CreateObject(this.session(slot), [
      ...KEYFILE,
      { type: pkcs11js.CKA_LABEL, value: Buffer.from(name) },
      { type: pkcs11js.CKA_VALUE, value: contents },
    ]);
    // A token that is short of memory may cut the value and still report success.
    const stored = this.attribute(slot, object, pkcs11js.CKA_VALUE);
    const intact = stored.equals(contents);
    stored.fill(0);
    if (intact) return;
    this.api.C_DestroyObject(this.session(slot), object);
    throw new Error('CKR_DEVICE_MEMORY');
  }

  destroy(slot: number, name: string): void {
    this.api.C_DestroyObject(this.session(slot), this.keyfile(slot, name));
  }

  /** Ends every session, which logs out. */
  close(): void {
    this.api.C_Finalize();
  }

  private isLoggedIn(slot: number): boolean {
    const session = this.sessions.get(slot);
    try {
      return session !== undefined && LOGGED_IN_STATES.includes(this.api.C_GetSessionInfo(session).state);
    } catch {
      // The token was pulled and put back.
      this.sessions.delete(slot);
      return false;
    }
  }

  private session(slot: number): Handle {
    const open = this.sessions.get(slot);
    if (open) return open;
    const handle = this.api.C_GetSlotList(true).find((candidate) => numberOf(candidate) === slot);
    if (!handle) throw new Error('CKR_TOKEN_NOT_PRESENT');
    const writable = !(this.api.C_GetTokenInfo(handle).flags & pkcs11js.CKF_WRITE_PROTECTED);
    const session = this.api.C_OpenSession(
      handle,
      pkcs11js.CKF_SERIAL_SESSION | (writable ? pkcs11js.CKF_RW_SESSION : 0),
    );
    this.sessions.set(slot, session);
    return session;
  }

  private attribute(slot: number, object: Handle, type: number): Buffer {
    return this.api.C_GetAttributeValue(this.session(slot), object, [{ type }])[0].value;
  }

  private keyfiles(slot: number): Map<string, Handle> {
    const session = this.session(slot);
    const objects: Handle[] = [];
    this.api.C_FindObjectsInit(session, KEYFILE);
    try {
      let object = this.api.C_FindObjects(session);
      while (object) {
        objects.push(object);
        object = this.api.C_FindObjects(session);
      }
    } finally {
      this.api.C_FindObjectsFinal(session);
    }
    const labelled = objects.map(
      (object) => [String(this.attribute(slot, object, pkcs11js.CKA_LABEL)), object] as const,
    );
    return new Map(labelled.filter(([name]) => name));
  }

  private keyfile(slot: number, name: string): Handle {
    const object = this.keyfiles(slot).get(name);
    if (!object) throw new Error(NO_SUCH_KEYFILE);
    return object;
  }
}
