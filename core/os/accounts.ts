export interface Account {
  uid: number;
  gid: number;
}

const ownAccount = (): Account => ({ uid: process.getuid?.() ?? 0, gid: process.getgid?.() ?? 0 });

export const actingUser = ownAccount;
